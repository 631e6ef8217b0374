# The nearest to Weir's plans.yaml: a descriptor for each of its three limits.
domain: plans
descriptors:
  - key: api
    rate_limit: {unit: hour, requests_per_unit: 100000000}
  - key: consumer
    rate_limit: {unit: hour, requests_per_unit: 100000000}
  - key: quota
    rate_limit: {unit: day, requests_per_unit: 100000000}
