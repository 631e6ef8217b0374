package server

import (
	"errors"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
)

func registerRuntimeMetrics(r prometheus.Registerer) error {
	return errors.Join(
		r.Register(collectors.NewGoCollector()),
		r.Register(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{})),
	)
}

// reloadMetrics show whether the policy being served is the one last offered.
type reloadMetrics struct {
	successful, lastSuccess prometheus.Gauge
	failures                prometheus.Counter
}

func newReloadMetrics() *reloadMetrics {
	m := &reloadMetrics{
		successful: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "weir_policy_last_reload_successful",
			Help: "1 if the last attempt to load the policy worked, or 0 if an older policy is serving.",
		}),
		lastSuccess: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "weir_policy_last_reload_success_timestamp_seconds",
			Help: "When the policy that is serving was loaded.",
		}),
		failures: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "weir_policy_reload_failures_total",
			Help: "Attempts to load a new policy that failed.",
		}),
	}
	m.succeeded()
	return m
}

func (m *reloadMetrics) register(r prometheus.Registerer) error {
	return errors.Join(r.Register(m.successful), r.Register(m.lastSuccess), r.Register(m.failures))
}

func (m *reloadMetrics) succeeded() {
	m.lastSuccess.SetToCurrentTime()
	m.successful.Set(1)
}

func (m *reloadMetrics) failed(error) {
	m.failures.Inc()
	m.successful.Set(0)
}
