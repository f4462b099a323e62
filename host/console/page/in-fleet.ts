/** A fleet serves each aircraft's console under its own page. */
export const IS_IN_FLEET = /\/aircraft\/[^/]+\/$/.test(location.pathname);
