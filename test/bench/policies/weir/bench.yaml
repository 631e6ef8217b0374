# Never refuses, yet refills so slowly that every key stays in Redis.
domain: bench
limits:
  - {name: user, per: [user], rate: 1/m, burst: 100000000}
