// Package clients drives a real server with clients that share no code with it: one for
// Node.js that is made from the protos, and grpcurl, which knows them only by reflection.
package clients
