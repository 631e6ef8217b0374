package main

import (
	"os"
	"time"
)

// defaultDrainDelay gives Kubernetes time to take a pod out of its services, which
// it does while it sends SIGTERM and not before. Elsewhere a stop is prompt.
func defaultDrainDelay() time.Duration {
	if os.Getenv("KUBERNETES_SERVICE_HOST") != "" {
		return 5 * time.Second
	}
	return 0
}
