package redisstore

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// errBadURL stands in for url.Parse's errors, which quote the URL and its password.
var errBadURL = errors.New("the Redis URL is malformed: write redis://[user:password@]host[:port][/database], and percent-encode the password")

func newClient(address string, timeout time.Duration) (*redis.Client, error) {
	u, err := url.Parse(address)
	// A password with a bare "/", "?" or "#" spills into the later parts.
	if err != nil || u.Opaque != "" || u.User == nil && strings.Contains(address, "@") {
		return nil, errBadURL
	}
	opts, err := redis.ParseURL(address)
	if err != nil {
		if strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return nil, errBadURL
		}
		return nil, fmt.Errorf("the Redis URL: %w", err)
	}
	opts.Protocol = 2
	opts.MaxRetries = -1
	opts.DialerRetries = 1
	opts.DialTimeout, opts.ReadTimeout, opts.WriteTimeout = timeout, timeout, timeout
	opts.DisableIdentity = true
	opts.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	return redis.NewClient(opts), nil
}
