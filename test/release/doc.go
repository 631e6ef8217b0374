// Package release runs Weir from each form in which it ships, outside the checkout.
// It builds for the host alone, and installs nothing.
package release
