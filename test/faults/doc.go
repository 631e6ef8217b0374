// Package faults breaks real Redis servers under load from several replicas. Its
// tests check the counts. Its benchmarks, `make bench-faults`, time the real binary
// through the same faults.
package faults
