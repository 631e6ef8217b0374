apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ratelimitpolicies.weirproject.github.io
spec:
  group: weirproject.github.io
  scope: Namespaced
  names:
    kind: RateLimitPolicy
    listKind: RateLimitPolicyList
    plural: ratelimitpolicies
    singular: ratelimitpolicy
    shortNames: [rlp]
    categories: [weir]
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - {name: Domain, type: string, jsonPath: .spec.domain}
        - {name: Accepted, type: string, jsonPath: '.status.conditions[?(@.type=="Accepted")].status'}
        - {name: Serving, type: string, jsonPath: '.status.conditions[?(@.type=="Serving")].reason'}
        - {name: Age, type: date, jsonPath: .metadata.creationTimestamp}
        - {name: Message, type: string, jsonPath: '.status.conditions[?(@.type=="Accepted")].message'}
      schema:
        openAPIV3Schema:
          description: Rate limits that Weir enforces.
          type: object
          required: [spec]
          properties:
            spec:
              description: A policy, as in one of Weir's policy files. Weir checks it, and reports in the status.
              type: object
              # Pruning would drop a misspelt field in silence.
              x-kubernetes-preserve-unknown-fields: true
              required: [domain]
              properties:
                domain:
                  description: The name by which a proxy's calls choose this policy. Several resources may share one.
                  type: string
                  minLength: 1
                  maxLength: 256
            status:
              type: object
              properties:
                observedGeneration:
                  description: The generation that this status is about.
                  type: integer
                  format: int64
                servingGeneration:
                  description: The generation whose limits are enforced, if any.
                  type: integer
                  format: int64
                conditions:
                  description: Accepted is about the present spec. Serving is whether it, or the last good one, is enforced.
                  type: array
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys: [type]
                  items:
                    type: object
                    required: [type, status, reason, message, lastTransitionTime]
                    properties:
                      type: {type: string}
                      status: {type: string, enum: ["True", "False", Unknown]}
                      reason: {type: string}
                      message: {type: string}
                      observedGeneration: {type: integer, format: int64}
                      lastTransitionTime: {type: string, format: date-time}
                errors:
                  description: Why the spec is not accepted.
                  type: array
                  items:
                    type: object
                    properties:
                      field: {type: string}
                      message: {type: string}
                warnings:
                  description: What is allowed in the spec but probably not meant.
                  type: array
                  items:
                    type: object
                    properties:
                      field: {type: string}
                      message: {type: string}
                lastGood:
                  description: The last spec that was accepted, as JSON. It serves while a later one is not, even after a restart.
                  type: object
                  properties:
                    generation: {type: integer, format: int64}
                    spec: {type: string}
