package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

const (
	cpuHosts    = 1000
	cpuInterval = 10 * time.Second
	cpuSpan     = 12 * time.Hour
)

var (
	cpuTags = []string{
		"hostname", "region", "datacenter", "rack", "os", "arch", "team", "service", "service_version", "service_environment",
	}
	cpuFields = []string{
		"usage_user", "usage_system", "usage_idle", "usage_nice", "usage_iowait",
		"usage_irq", "usage_softirq", "usage_steal", "usage_guest", "usage_guest_nice",
	}
)

// cpuWorkload has the shape of TSBS's cpu-only.
func cpuWorkload(scale float64) *workload {
	steps := int(math.Round(scale * float64(cpuSpan/cpuInterval)))
	w := &workload{
		name: "cpu", table: "cpu", rows: steps * cpuHosts, sortKey: "hostname,time",
		columns:  []column{{"time", "TIMESTAMP", "DateTime('UTC')"}},
		generate: func(yield func(line, csv []byte)) { generateCPU(steps, yield) },
		queries:  cpuQueries(time.Duration(steps) * cpuInterval),
		setup:    cpuDimensions,
		route:    "/write", rival: victoriaMetricsRival, storedPerRow: len(cpuFields),
		inFlight: requestsInFlight, memoryTargets: memoryTargets,
		ingestTargets: targets{4, 7}, diskTargets: targets{1.3, 0.8},
	}
	for _, tag := range cpuTags {
		w.columns = append(w.columns, labelColumn(tag))
	}
	for _, field := range cpuFields {
		w.columns = append(w.columns, integerColumn(field))
	}
	w.queries = append(w.queries, cpuJoinQueries(time.Duration(steps)*cpuInterval)...)
	w.queries = append(w.queries, cpuWindowQueries()...)
	return w
}

func pick(r *rand.Rand, choices ...string) string { return choices[r.IntN(len(choices))] }

type cpuHost struct {
	series, csv string
	walks       []float64
}

func newCPUHost(r *rand.Rand, number int) cpuHost {
	region := pick(r, "us-east-1", "us-west-1", "us-west-2", "eu-west-1", "eu-central-1",
		"ap-southeast-1", "ap-southeast-2", "ap-northeast-1", "sa-east-1")
	values := []string{
		fmt.Sprint("host_", number), region, region + pick(r, "a", "b", "c"), strconv.Itoa(r.IntN(100)),
		pick(r, "Ubuntu16.10", "Ubuntu16.04LTS", "Ubuntu15.10"), pick(r, "x64", "x86"), pick(r, "SF", "NYC", "LON", "CHI"),
		strconv.Itoa(r.IntN(20)), strconv.Itoa(r.IntN(2)), pick(r, "production", "staging", "test"),
	}
	h := cpuHost{series: "cpu", csv: strings.Join(values, ",")}
	for i, tag := range cpuTags {
		h.series += "," + tag + "=" + values[i]
	}
	for range cpuFields {
		h.walks = append(h.walks, 100*r.Float64())
	}
	return h
}

func generateCPU(steps int, yield func(line, csv []byte)) {
	r := rand.New(rand.NewPCG(1, 1))
	hosts := make([]cpuHost, cpuHosts)
	for i := range hosts {
		hosts[i] = newCPUHost(r, i)
	}
	var line, csv []byte
	for step := range steps {
		now := epoch.Add(time.Duration(step) * cpuInterval)
		nanos, clock := fmt.Sprint(" ", now.UnixNano()), now.Format(time.DateTime)+","
		for _, h := range hosts {
			line, csv = append(line[:0], h.series...), append(append(csv[:0], clock...), h.csv...)
			separator := byte(' ')
			for i, field := range cpuFields {
				h.walks[i] = min(max(h.walks[i]+r.NormFloat64(), 0), 100)
				line = append(append(append(line, separator), field...), '=')
				line = append(strconv.AppendInt(line, int64(h.walks[i]), 10), 'i')
				csv = strconv.AppendInt(append(csv, ','), int64(h.walks[i]), 10)
				separator = ','
			}
			line = append(line, nanos...)
			yield(line, csv)
		}
	}
}

// ofFields applies a pattern, such as "max(%s)", to the first n fields.
func ofFields(n int, pattern string) string {
	calls := make([]string, n)
	for i := range calls {
		calls[i] = fmt.Sprintf(pattern, cpuFields[i])
	}
	return strings.Join(calls, ", ")
}

func cpuQueries(span time.Duration) []query {
	const (
		oneHost    = "hostname = 'host_417'"
		eightHosts = "hostname IN ('host_3', 'host_88', 'host_249', 'host_417', 'host_560', 'host_702', 'host_851', 'host_996')"
		minute     = "time_bucket(INTERVAL '1 minute', time)"
		hour       = "time_bucket(INTERVAL '1 hour', time)"
	)
	anHour, eightHours, halfDay := during(middleHour(span), time.Hour), during(epoch, 8*time.Hour), during(epoch, cpuSpan)
	maxima := func(bucket string, fields int, hosts, window string) string {
		return fmt.Sprintf("SELECT %s AS bucket, %s FROM cpu WHERE %s AND %s GROUP BY bucket ORDER BY bucket",
			bucket, ofFields(fields, "max(%s)"), hosts, window)
	}
	means := func(fields int) string {
		return fmt.Sprintf("SELECT %s AS bucket, hostname, %s FROM cpu WHERE %s GROUP BY bucket, hostname ORDER BY bucket, hostname",
			hour, ofFields(fields, "avg(%s)"), halfDay)
	}
	return []query{
		{"host-hour", maxima(minute, 1, oneHost, anHour)},
		{"host-half-day", maxima(minute, 5, oneHost, halfDay)},
		{"eight-hosts-hour", maxima(minute, 5, eightHosts, anHour)},
		{"eight-hosts-all-fields", maxima(hour, 10, eightHosts, eightHours)},
		{"by-hour-and-host", means(1)},
		{"by-hour-and-host-all-fields", means(10)},
		{"last-point", "SELECT hostname, max(time), " + ofFields(10, "last(%s, time)") + " FROM cpu GROUP BY hostname ORDER BY hostname"},
		{"latest-buckets", fmt.Sprintf("SELECT %s AS bucket, max(usage_user) FROM cpu WHERE time < '%s' GROUP BY bucket ORDER BY bucket DESC LIMIT 5",
			minute, epoch.Add(span*3/4).Format(time.DateTime))},
		{"threshold-eight-hosts", fmt.Sprintf("SELECT time, hostname, %s FROM cpu WHERE usage_user > 90 AND %s AND %s",
			ofFields(10, "%s"), eightHosts, halfDay)},
		{"threshold-all-hosts", "SELECT time, hostname, usage_user, usage_system FROM cpu WHERE usage_user > 95 AND usage_system > 95 AND " + halfDay},
	}
}
