// Package kube tests the Helm chart and the RateLimitPolicy resource on a real
// kube-apiserver. The tests play the controllers and the kubelet.
package kube
