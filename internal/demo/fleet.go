package demo

import (
	"fmt"
	"math/rand/v2"
	"time"
)

var (
	services = []string{"web", "checkout", "search"}
	regions  = []string{"eu-west", "us-east"}
	paths    = []string{"/", "/products", "/products/42", "/cart", "/search", "/login"}
	failures = []string{"upstream timeout", "connection reset by peer", "database pool exhausted"}
)

// loadPerRequest is the percentage of a host that one request a step takes.
const loadPerRequest = 40

type host struct {
	name, service, region string
	usual, load           float64 // percent; the load wanders around the usual one
}

// fleet generates line protocol and JSON lines. A busy host logs more, is slow
// and fails more often, so the two tables tell one story.
type fleet struct {
	random        *rand.Rand
	hosts         []host
	metrics, logs []byte
}

func newFleet(random *rand.Rand) *fleet {
	f := &fleet{random: random}
	for _, service := range services {
		for i, region := range regions {
			usual := 15 + 50*random.Float64()
			f.hosts = append(f.hosts, host{fmt.Sprintf("%s-%d", service, i+1), service, region, usual, usual})
		}
	}
	return f
}

// advance adds a sample for each host, and a log line for each request that it has served.
func (f *fleet) advance(now time.Time) {
	for i := range f.hosts {
		h := &f.hosts[i]
		h.load = min(max(h.load+(h.usual-h.load)/200+f.random.NormFloat64(), 1), 85)
		system := h.load / 10 * (0.5 + f.random.Float64())
		f.metrics = fmt.Appendf(f.metrics, "%s,host=%s,region=%s,service=%s usage_user=%.1f,usage_system=%.1f,usage_idle=%.1f %d\n",
			metricsTable, h.name, h.region, h.service, h.load, system, 100-h.load-system, now.UnixMilli())
		for range int(h.load/loadPerRequest + f.random.Float64()) {
			f.logRequest(h, now.Add(-time.Duration(f.random.Int64N(int64(step)))))
		}
	}
}

func (f *fleet) logRequest(h *host, at time.Time) {
	path := paths[f.random.IntN(len(paths))]
	level, status, message := "info", 200, "served "+path
	switch chance := 1000 * f.random.Float64(); {
	case chance < h.load:
		level, status, message = "error", 503, failures[f.random.IntN(len(failures))]
	case chance < h.load+50:
		level, status, message = "warn", 404, "no page at "+path
	}
	f.logs = fmt.Appendf(f.logs,
		`{"time":%q,"level":%q,"service":%q,"host":%q,"path":%q,"status":%d,"duration_ms":%.1f,"message":%q}`+"\n",
		at.UTC().Truncate(time.Millisecond).Format(time.RFC3339Nano), level, h.service, h.name, path, status,
		2+h.load*f.random.ExpFloat64(), message)
}

// drain returns what was generated since the last call.
func (f *fleet) drain() (metrics, logs []byte) {
	metrics, logs = f.metrics, f.logs
	f.metrics, f.logs = nil, nil
	return metrics, logs
}
