// Package scenario reads and runs policy tests: requests made at given times on
// a virtual clock, with the answers that they should get.
//
// A file holds one scenario per YAML document:
//
//	name: The sixth login waits
//	policy: ../shop.yaml
//	steps:
//	  - attributes: {method: POST, path: /login, remote_address: 192.0.2.1}
//	    repeat: 6
//	    expect: {allowed: 5, limit: login, retry_after: 2m}
//	  - after: 2m
//	    attributes: {method: POST, path: /login, remote_address: 192.0.2.1}
//	    expect: {allowed: true, remaining: 0}
//
// # Scenario
//
//	name         Required.
//	description  Free text.
//	policy       The policy itself, its file or directory relative to the scenario's, or a list of either.
//	start        What the clock reads at first. Default: 2030-01-01T00:00:00Z.
//	replicas     How many servers share the counts. Default: 1.
//	steps        Requests, reloads and outages, in order of time.
//
// # Step
//
//	at           A time since start (90s, 45d, 1d12h) or a timestamp. Default: when the last step ended.
//	after        Instead of at: a wait since the last step ended.
//	domain       Needed only if the policy has several.
//	attributes   The request's names and values, in order.
//	descriptors  Instead of attributes: a list of Envoy descriptors. Each is a map of
//	             attributes, or {entries: MAP, cost: N, override: 5/minute}.
//	cost         Default: 1. Zero spends nothing; less is a refund.
//	repeat       How many times the request is made. Default: 1.
//	every        The time between repeats. Default: none.
//	replica      Which replica is asked, counting from 1, or a list of replicas that take turns.
//	reload       Instead of a request: a new policy, written like the first.
//	store        Instead of a request: down or up, to begin or end an outage of the shared store.
//	expect       See below.
//
// Requests are made one at a time, so the clock moves on while one is held.
//
// # Expect
//
// Fields that are left out are not checked. They describe the step's last answer
// unless they say otherwise. An answer reports the limit that refused or, if none
// did, the one with least remaining.
//
//	allowed      true or false for every repeat, or how many pass: 10, or 32..33.
//	limited      Whether any limit applied.
//	limit        The limit's name.
//	remaining    What is left of it. A list gives one number per repeat.
//	retry_after  The wait that a refused client is told, in whole seconds.
//	reset_after  The time until the limit is whole again, in whole seconds.
//	status       The HTTP status: 200 if the request passes.
//	held         How long the request was made to wait.
//	events       How many of each kind the whole step caused, such as {refused: 2}; {} is none. The kinds are
//	             refused, quota_spent, smoothed_up, smoothed_down, blocked, keys_full, store_failed and held.
//	descriptors  For each descriptor: allowed, limited, limit, remaining, reset_after.
//	error        On a reload: the policy is rejected with a message that contains this text.
package scenario
