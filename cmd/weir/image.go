package main

import (
	"net"
	_ "time/tzdata" // The image has no files for a quota's timezone.

	"github.com/spf13/cobra"

	"github.com/weirproject/weir/cmd/weir/internal/dropin"
)

// imageHost is where the container image's binary listens by default. It is linked in
// because WEIR_GRPC and WEIR_HTTP, set in the image, would override a settings file
// and envoyproxy/ratelimit's variables.
var imageHost string

// forImage fits the serve command to a container, if this is the image's binary.
func forImage(serve *cobra.Command) *cobra.Command {
	if imageHost == "" {
		return serve
	}
	for _, name := range []string{"grpc", "http"} {
		flag := serve.Flags().Lookup(name)
		_, port, _ := net.SplitHostPort(flag.DefValue)
		flag.DefValue = net.JoinHostPort(imageHost, port)
		_ = flag.Value.Set(flag.DefValue) // Any string will do.
	}
	// Docker and Compose hand envoyproxy/ratelimit's command to the entrypoint as an argument.
	serve.Aliases = append(serve.Aliases, "/bin/"+dropin.ProgramName)
	return serve
}
