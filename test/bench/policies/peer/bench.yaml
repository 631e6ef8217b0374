# The nearest rule that envoyproxy/ratelimit has: a window that never fills.
domain: bench
descriptors:
  - key: user
    rate_limit: {unit: hour, requests_per_unit: 100000000}
