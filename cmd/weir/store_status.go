package main

import "github.com/weirproject/weir/server"

// status lists the memory last. It is always there, for local limits and outages.
func (st *store) status() []server.StoreStatus {
	var all []server.StoreStatus
	for _, redis := range st.redis {
		stats := redis.Stats()
		all = append(all, server.StoreStatus{
			Name: redis.name, Redis: true, Up: redis.Healthy(), Replicas: redis.Replicas(), Calls: stats.Calls, Errors: stats.Errors,
		})
	}
	return append(all, server.StoreStatus{Name: "memory", Up: true, Buckets: st.memory.Stats().Keys})
}
