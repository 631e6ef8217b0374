// Package consumers keeps the consumers that are made at run time: it checks and stores
// each change, and mirrors the store in memory for decisions to read.
package consumers

import "github.com/weirproject/weir/api/weirv1"

// A Service answers the admin service's calls about consumers.
type Service struct {
	weirv1.UnimplementedAdminServiceServer
}

// Config is what a [Service] is made from.
type Config struct{}

// New returns a service.
func New(Config) *Service { return &Service{} }
