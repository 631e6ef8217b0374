package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/cobra"

	"github.com/weirproject/weir/policy/files"
	"github.com/weirproject/weir/server"
)

func newServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve --policy PATH",
		Short: "Answer rate-limit calls",
		Long: `Answer rate-limit calls by a policy, and follow its changes.

Every flag has a variable: --redis-timeout is WEIR_REDIS_TIMEOUT. A flag wins over
its variable, and a variable over the settings file.`,
		Example: `  weir serve --policy shop.yaml
  weir serve --policy /etc/weir --redis redis://redis:6379 --grpc :8081 --http :8080`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 { // Not quoted, since it may be a Redis URL that lost its flag.
				return errors.New("weir serve takes only flags, such as --policy PATH")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := loadSettings(cmd.Flags())
			if err != nil {
				return err
			}
			return serve(cmd.Context(), &s, s.newLogger(cmd.ErrOrStderr()))
		},
	}
	addSettingsFlags(cmd.Flags())
	return cmd
}

func serve(ctx context.Context, s *settings, log *slog.Logger) (err error) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	loaded, err := files.Read(s.Policy...)
	if err != nil {
		return err
	}
	set, err := compileToServe(loaded, log)
	if err != nil {
		return err
	}

	registry := prometheus.NewRegistry()
	store, err := openStore(s, log, registry)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }() // Last: calls that drain still need it.

	trusted, _ := server.ParseTrustedProxies(s.TrustedProxies...) // verify has passed it.
	srv, err := server.New(server.Config{
		Policy:           set,
		Store:            store,
		Logger:           log,
		Registry:         registry,
		TrustedProxies:   trusted,
		Headers:          server.HeaderStyle(s.RateLimitHeaders),
		MaxConnectionAge: s.MaxConnectionAge,
		DrainDelay:       s.DrainDelay,
		ShutdownTimeout:  s.ShutdownTimeout,
	})
	if err != nil {
		return err
	}
	listeners, err := listen(s, log)
	if err != nil {
		return err
	}

	ctx, cancel := context.WithCancel(ctx)
	var background sync.WaitGroup
	defer background.Wait()
	defer cancel()
	reloads := &reloader{paths: s.Policy, server: srv, log: log}
	background.Go(func() { reloads.followFiles(ctx, loaded) })
	background.Go(func() { reloads.followSignals(ctx, hangups) })
	background.Go(func() { keepHeapFloor(ctx) })

	log.InfoContext(ctx, "serving",
		"grpc", boundAddress(listeners.GRPC), "http", boundAddress(listeners.HTTP), "admin", boundAddress(listeners.Admin),
		"store", s.storeKind(), "domains", len(set.Domains()), "version", version())
	return srv.Serve(ctx, listeners)
}

func listen(s *settings, log *slog.Logger) (server.Listeners, error) {
	var (
		l                          server.Listeners
		grpcErr, httpErr, adminErr error
	)
	l.GRPC, grpcErr = listenAt("grpc", s.GRPC)
	l.HTTP, httpErr = listenAt("http", s.HTTP)
	l.Admin, adminErr = listenAt("admin", s.Admin)
	// A second Weir on one machine need not find a port for what it did not ask for.
	if adminErr != nil && !s.adminChosen {
		log.Warn("going on without the admin listener", "error", adminErr)
		adminErr = nil
	}
	if err := errors.Join(grpcErr, httpErr, adminErr, l.Check()); err != nil {
		return server.Listeners{}, errors.Join(err, l.Close())
	}
	return l, nil
}

// listenAt returns a nil listener for an address that is off.
func listenAt(setting, address string) (net.Listener, error) {
	if isOff(address) {
		return nil, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("setting %s: %w", setting, err)
	}
	return listener, nil
}

func boundAddress(l net.Listener) string {
	if l == nil {
		return off
	}
	return l.Addr().String()
}
