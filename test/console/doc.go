// Package console tests the admin listener's web page, as the built binary serves it,
// in headless Chromium. Its npm package only type-checks the page's scripts.
package console
