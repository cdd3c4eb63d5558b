package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/internal/cores"
	"github.com/ingestd/ingestd/query/cache"
)

// size is a number of bytes, written like 512MiB.
type size int64

func (s *size) UnmarshalText(text []byte) error {
	n, err := humanize.ParseBytes(string(text))
	if err != nil || n >= math.MaxInt64 {
		return fmt.Errorf("%q is not a size like 512MiB", text)
	}
	*s = size(n)
	return nil
}

func (s size) String() string { return humanize.IBytes(uint64(s)) }

const (
	minMemoryLimit    = 64 << 20
	maxBodiesInFlight = 256 << 20
	// minLimitForCache has room for the smallest cache.
	minLimitForCache = 8 * cache.MinBytes
	// programBytes is about what the code that has run takes, which Go does not count.
	programBytes = 24 << 20
)

// memoryPlan divides --memory-limit.
type memoryPlan struct{ limit, cache, bodies size }

// planMemory fills in the flags that were not given.
func planMemory(limit, cacheSize *size) (memoryPlan, error) {
	var p memoryPlan
	if limit != nil {
		p.limit = *limit
	} else if p.limit = machineMemory() / 10 * 6; p.limit == 0 {
		return p, errors.New("the size of this machine's memory is unknown: set --memory-limit")
	}
	if p.limit < minMemoryLimit {
		return p, fmt.Errorf("--memory-limit is %s, and must be at least %s", p.limit, size(minMemoryLimit))
	}
	if p.bodies = min(p.limit/32, maxBodiesInFlight); cacheSize != nil {
		p.cache = *cacheSize
	} else if p.limit >= minLimitForCache {
		p.cache = p.limit / 8
	}
	if p.cache > p.limit/2 {
		return p, fmt.Errorf("--cache-size is %s, and may be at most half of --memory-limit (%s)", p.cache, p.limit)
	}
	return p, nil
}

// largestBody leaves room for a body's columns, its log record and its copy in a head.
func (p memoryPlan) largestBody() size { return p.limit / 8 }

// machineMemory is the smaller of the machine's memory and the cgroup's, or 0 if neither is known.
func machineMemory() size {
	var smallest uint64
	for _, source := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if n, err := source(); err == nil && (smallest == 0 || n < smallest) {
			smallest = n
		}
	}
	return size(smallest)
}

// tuneCollector leaves alone what GOGC and GOMEMLIMIT have set.
func (p memoryPlan) tuneCollector() {
	if os.Getenv("GOGC") == "" {
		cores.PaceCollector()
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(p.limit-min(programBytes, p.limit/8)) - cache.OutsideHeap(int64(p.cache)))
	}
}
