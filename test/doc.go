// Package test checks Weir from outside: over real gRPC, on a real Redis, and as
// the built binary.
//
// To add a case, write it in scenarios/. docs/testing.md has the format.
package test
