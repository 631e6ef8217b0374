# Three limits for each request, none of which ever refuses.
domain: plans
apis:
  - {name: orders, match: {path: {prefix: /orders}}}
limits:
  - {name: orders-total, apis: [orders], rate: 1/m, burst: 100000000}
plans:
  free:
    fallback: true
    limits:
      - {rate: 1/m, burst: 100000000}
      - {quota: 100000000/month}
