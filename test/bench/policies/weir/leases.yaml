# Refills so slowly that what is missing from a bucket is what was paid.
domain: leases
limits:
  - {name: user, per: [user], rate: 1/s, burst: 1000000000}
