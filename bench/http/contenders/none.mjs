export default () => ({ logIn: () => ({}) });
