# Limits granted to groups of users, resolved as Traefik Hub does.

name: Within one group the stricter limit wins
description: An API that two of a group's limits cover gets the lower; the others keep the higher.
policy:
  domain: hub
  plans:
    staff:
      limits:
        - {apis: [a], rate: 5/s}
        - {apis: [a, b, c], rate: 10/s}
  apis:
    - {name: a, match: {path: {prefix: /a}}}
    - {name: b, match: {path: {prefix: /b}}}
    - {name: c, match: {path: {prefix: /c}}}
steps:
  - {attributes: {consumer: ada, groups: staff, path: /a}, repeat: 12, expect: {allowed: 5}}
  - {attributes: {consumer: ada, groups: staff, path: /b}, repeat: 12, expect: {allowed: 10}}
  - {attributes: {consumer: ada, groups: staff, path: /c}, repeat: 12, expect: {allowed: 10}}
---
name: Across groups the more generous limit wins
policy:
  domain: hub
  apis: [{name: a, match: {path: {prefix: /a}}}]
  plans:
    five: {limits: [{apis: [a], rate: 5/s}]}
    ten: {limits: [{apis: [a], rate: 10/s}]}
steps:
  - {attributes: {consumer: ada, groups: "five,ten", path: /a}, repeat: 12, expect: {allowed: 10}}
  - {attributes: {consumer: bob, groups: [ten, five], path: /a}, repeat: 12, expect: {allowed: 10}}
  - {attributes: {consumer: cy, groups: five, path: /a}, repeat: 12, expect: {allowed: 5}}
---
name: Each group offers its strictest limit and the best offer wins
description: A group that says nothing of an API offers nothing there, rather than no limit.
policy:
  domain: hub
  apis:
    - {name: a, match: {path: {prefix: /a}}}
    - {name: b, match: {path: {prefix: /b}}}
    - {name: c, match: {path: {prefix: /c}}}
  plans:
    sales:
      limits:
        - {apis: [a], rate: 8/s}
        - {apis: [a, b], rate: 10/s}
    support:
      limits:
        - {apis: [a, c], rate: 5/s}
steps:
  - {attributes: {consumer: ada, groups: [sales, support], path: /a}, repeat: 12, expect: {allowed: 8}}
  - {attributes: {consumer: ada, groups: [sales, support], path: /b}, repeat: 12, expect: {allowed: 10}}
  - {attributes: {consumer: ada, groups: [sales, support], path: /c}, repeat: 12, expect: {allowed: 5}}
---
name: A label selector limits one group on each API that it selects
policy:
  domain: hub
  apis:
    - {name: customers, match: {path: {prefix: /customers}}, labels: {module: crm}}
    - {name: tickets, match: {path: {prefix: /tickets}}, labels: {module: crm}}
    - {name: flights, match: {path: {prefix: /flights}}, labels: {module: erp}}
  plans:
    support:
      limits:
        - {api_selector: {match_labels: {module: crm}}, rate: 100/1m}
steps:
  - {attributes: &customers {consumer: ada, groups: support, path: /customers}, repeat: 101, expect: {allowed: 100}}
  - {attributes: {consumer: ada, groups: support, path: /tickets}, repeat: 101, expect: {allowed: 100}}
  - {attributes: {consumer: ada, groups: support, path: /flights}, expect: {allowed: true, limited: false}}
  - {attributes: {consumer: bob, groups: sales, path: /customers}, expect: {allowed: true, limited: false}}
  - {at: 599ms, attributes: *customers, expect: {allowed: false}}
  - {at: 600ms, attributes: *customers, repeat: 2, expect: {allowed: 1}}
  - {at: 1200ms, attributes: *customers, repeat: 5, every: 600ms, expect: {allowed: true, remaining: 0}}
---
name: Limits are compared by rate, not by count
description: 100 a minute is less than 2 a second, so it wins inside a group and loses between groups.
policy:
  domain: hub
  apis:
    - {name: a, match: {path: {prefix: /a}}, labels: {tier: public}}
  plans:
    both:
      limits:
        - {apis: [a], rate: 100/1m}
        - {api_selector: {match_labels: {tier: public}}, rate: 2/1s}
    minutely: {limits: [{apis: [a], rate: 100/1m}]}
    secondly: {limits: [{apis: [a], rate: 2/1s}]}
steps:
  - {attributes: {consumer: ada, groups: both, path: /a}, repeat: 101, expect: {allowed: 100, reset_after: 1m}}
  - {attributes: {consumer: bob, groups: [minutely, secondly], path: /a}, repeat: 5, expect: {allowed: 2, reset_after: 1s}}
---
name: A fallback plan applies only where no group has a limit
policy:
  domain: hub
  apis:
    - {name: a, match: {path: {prefix: /a}}}
    - {name: b, match: {path: {prefix: /b}}}
  plans:
    everyone: {fallback: true, limits: [{apis: [a, b], rate: 4/s}]}
    trial: {limits: [{apis: [a], rate: 2/s}]}
steps:
  - {attributes: {consumer: ada, groups: trial, path: /a}, repeat: 6, expect: {allowed: 2}}
  - {attributes: {consumer: ada, groups: trial, path: /b}, repeat: 6, expect: {allowed: 4}}
  - {attributes: {consumer: bob, path: /a}, repeat: 6, expect: {allowed: 4}}
