package load

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/client"
)

const (
	firstPause     = 50 * time.Millisecond
	longestPause   = 10 * time.Second
	attemptTimeout = 5 * time.Minute
)

// passing are the statuses that the daemon, or a proxy before it, gives to a request that may succeed later.
var passing = []int{
	http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout,
}

// post sends a piece until it is stored or refused for good, or until RetryFor has passed.
func (l *load) post(ctx context.Context, target, key string, body []byte) (result ingest.Result, err error) {
	// With Expect, a refusal arrives as one, and not as a connection that breaks under the body.
	header := http.Header{"Idempotency-Key": {key}, "Expect": {"100-continue"}}
	var deadline time.Time
	lost := false // an attempt may have been stored without a reply
	for attempt := 0; ; attempt++ {
		limited, cancel := context.WithTimeout(ctx, attemptTimeout)
		err = l.Daemon.Ask(limited, target, header, body, &result)
		cancel()
		refused, _ := errors.AsType[*client.Refusal](err)
		if err != nil && ctx.Err() != nil {
			return result, ctx.Err()
		}
		if err == nil || refused != nil && !slices.Contains(passing, refused.Status) {
			if lost && result.Repeated && l.report.Earlier == 0 {
				result.Repeated, result.Warnings = false, nil
			}
			return result, err
		}
		if lost = lost || refused == nil || refused.Code == ""; attempt == 0 {
			deadline = time.Now().Add(l.RetryFor)
		}
		pause := backOff(attempt, refused, time.Now())
		if time.Now().Add(pause).After(deadline) {
			return result, err
		}
		cause, _, _ := strings.Cut(err.Error(), "\n")
		l.warn([]string{fmt.Sprintf("%s; trying again for up to %s", cause, l.RetryFor)})
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return result, ctx.Err()
		}
	}
}

// backOff doubles with each attempt, and is never shorter than Retry-After.
func backOff(attempt int, refused *client.Refusal, now time.Time) time.Duration {
	pause := min(firstPause<<min(attempt, 16), longestPause)
	pause -= rand.N(pause / 2)
	if refused == nil {
		return pause
	}
	if seconds, err := strconv.ParseUint(refused.RetryAfter, 10, 32); err == nil {
		return max(pause, time.Duration(seconds)*time.Second)
	}
	if at, err := http.ParseTime(refused.RetryAfter); err == nil {
		return max(pause, at.Sub(now))
	}
	return pause
}
