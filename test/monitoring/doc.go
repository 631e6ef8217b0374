// Package monitoring tests the dashboard and the alerts on a real Prometheus, and
// traces on an OTLP receiver.
package monitoring
