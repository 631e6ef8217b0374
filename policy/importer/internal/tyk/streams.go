package tyk

import (
	"time"

	"github.com/weirproject/weir/policy/importer/internal/draft"
)

const (
	defaultStreamCount = 1000
	// streamPatience stands in for a wait that has no end in Tyk.
	streamPatience = time.Minute
)

// addStreams makes each rate limit resource an API, which its users name.
func (im *importer) addStreams() {
	for _, stream := range im.streams {
		for _, resource := range stream.Get("rate_limit_resources").Items() {
			local := resource.Get("local")
			count, interval := local.Get("count").Number(defaultStreamCount, im.problems), 1.0
			if local.Get("interval") != nil {
				interval = im.seconds(local.Get("interval"))
			}
			if has(resource, "redis") || count < 1 || interval <= 0 {
				im.warnf(resource.At, "only a local resource with a count and an interval above 0 is carried over")
				continue
			}
			name := im.apiNames.Unique(resource.Get("label").Text())
			im.apis = append(im.apis, &api{name: name, origin: draft.Origin(resource.At, "a stream's resource; its users send api")})
			im.out.Limits = append(im.out.Limits, draft.Limit{
				Comment: draft.Origin(resource.At, "shared by the resource's users, who wait"),
				Name:    name, APIs: []string{name},
				Rate: draft.Rate(whole(count), period(interval)), Algorithm: "fixed_window", Starts: "first_use", Sharing: "local",
				MaxDelay: draft.Duration(max(streamPatience, period(2*interval))),
			})
		}
	}
}
