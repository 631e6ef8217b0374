package main

import (
	"context"
	"log/slog"
	"os"
	"sync"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/files"
	"github.com/weirproject/weir/server"
)

// A reloader keeps a server's policy in step with its files.
type reloader struct {
	paths  []string
	server *server.Server
	log    *slog.Logger

	// mu spans a signal's read and its swap, so that what it read cannot replace a
	// later version from the watcher.
	mu sync.Mutex
}

func (r *reloader) followFiles(ctx context.Context, loaded []policy.File) {
	files.Watch(ctx, r.paths, loaded, func(read []policy.File, err error) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.applyLocked(read, err)
	})
}

func (r *reloader) followSignals(ctx context.Context, signals <-chan os.Signal) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-signals:
			r.mu.Lock()
			r.applyLocked(files.Read(r.paths...))
			r.mu.Unlock()
		}
	}
}

// applyLocked serves the files that were read, or leaves the policy as it is.
func (r *reloader) applyLocked(read []policy.File, err error) {
	var set *policy.Set
	if err == nil {
		set, err = compileToServe(read, r.log)
	}
	if err != nil {
		r.server.ReloadFailed()
		r.log.Error("policy not reloaded; the old one goes on serving", "error", err)
		return
	}
	r.server.SetPolicy(set)
	r.log.Info("policy reloaded", "files", len(read), "domains", len(set.Domains()))
}

// compileToServe logs a policy's warnings, and returns its mistakes as one error.
func compileToServe(read []policy.File, log *slog.Logger) (*policy.Set, error) {
	opts, err := policyOptions()
	if err != nil {
		return nil, err
	}
	set, problems := compileWithKeys(read, opts, log)
	for _, problem := range problems.Sorted() {
		if problem.Warning {
			log.Warn("policy warning", "at", problem.Position.String(), "cause", problem.Cause)
		}
	}
	if err := problems.Err(); err != nil {
		return nil, err
	}
	if len(set.Domains()) == 0 {
		log.Warn("the policy has no domains, so every call will be allowed")
	}
	return set, nil
}
