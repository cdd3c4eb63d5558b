package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"
)

// These workloads are line protocol that is less kind than cpu's. They measure ingest only.

const (
	shapeSeries = 1000
	shapeSteps  = 1000
	shapeFields = 5 // in a row
)

// oneRowWorkload sends cpu's rows one by one.
func oneRowWorkload(scale float64) *workload {
	steps := int(math.Ceil(scale * 200))
	return &workload{
		name: "one-row", table: "cpu", rows: steps * cpuHosts, sortKey: "hostname,time",
		bodies: func(yield func([]byte)) {
			generateCPU(steps, func(line, _ []byte) { yield(append(line, '\n')) })
		},
		route: "/write", inFlight: 64, rival: victoriaMetricsRival, storedPerRow: len(cpuFields),
		ingestTargets: targets{0, 0.8}, memoryTargets: memoryTargets,
	}
}

// A shape appends a line's tags, a space and its fields.
type shape func(line []byte, series, step int) []byte

func shapeWorkloads(scale float64) []*workload {
	steps := int(math.Ceil(scale * shapeSteps))
	of := func(name string, newShape func(*rand.Rand) shape) *workload {
		return &workload{
			name: name, table: "readings", rows: steps * shapeSeries, sortKey: "tags,time",
			bodies: func(yield func([]byte)) { generateShape(newShape(rand.New(rand.NewPCG(7, 7))), steps, yield) },
			route:  "/write", inFlight: requestsInFlight, rival: victoriaMetricsRival, storedPerRow: shapeFields,
		}
	}
	return []*workload{of("sparse", sparseShape), of("floats", floatShape), of("churn", churnShape)}
}

func generateShape(s shape, steps int, yield func([]byte)) {
	var body []byte
	for row := range steps * shapeSeries {
		step := row / shapeSeries
		body = append(s(append(body, "readings"...), row%shapeSeries, step), ' ')
		body = append(strconv.AppendInt(body, epoch.Add(time.Duration(step)*cpuInterval).UnixNano(), 10), '\n')
		if (row+1)%linesPerRequest == 0 || row+1 == steps*shapeSeries {
			yield(body)
			body = body[:0]
		}
	}
}

// appendFields appends a space and the fields with these numbers.
func appendFields(line []byte, fields []int, value func(line []byte, field int) []byte) []byte {
	separator := byte(' ')
	for _, field := range fields {
		line, separator = value(fmt.Appendf(line, "%cfield_%d=", separator, field), field), ','
	}
	return line
}

var denseFields = []int{0, 1, 2, 3, 4}

// sparseShape gives each row 5 of 100 fields, from the 20 of its kind of device.
func sparseShape(r *rand.Rand) shape {
	const kinds, fieldsOfKind = 5, 20
	var walks [shapeSeries][kinds * fieldsOfKind]int
	return func(line []byte, series, _ int) []byte {
		fields := r.Perm(fieldsOfKind)[:shapeFields]
		for i := range fields {
			fields[i] += series % kinds * fieldsOfKind
		}
		slices.Sort(fields)
		return appendFields(fmt.Appendf(line, ",device=device_%d,kind=kind_%d", series, series%kinds), fields, func(line []byte, field int) []byte {
			walks[series][field] += r.IntN(21) - 10
			return strconv.AppendFloat(line, float64(2000+walks[series][field])/100, 'f', -1, 64)
		})
	}
}

// floatShape has random walks with all the digits of a double.
func floatShape(r *rand.Rand) shape {
	var walks [shapeSeries][shapeFields]float64
	return func(line []byte, series, _ int) []byte {
		return appendFields(fmt.Appendf(line, ",sensor=sensor_%d", series), denseFields, func(line []byte, field int) []byte {
			walks[series][field] += r.NormFloat64()
			return strconv.AppendFloat(line, 500+walks[series][field], 'f', -1, 64)
		})
	}
}

// churnShape replaces a pod after 30 rows on average. Each has three of 20 optional tags.
func churnShape(r *rand.Rand) shape {
	var tags [shapeSeries][]byte
	var counters [shapeSeries][shapeFields]int64
	return func(line []byte, series, _ int) []byte {
		if tags[series] == nil || r.IntN(30) == 0 {
			tags[series], counters[series] = fmt.Appendf(nil, ",app=app_%d", series%50), [shapeFields]int64{}
			for _, label := range slices.Sorted(slices.Values(r.Perm(20)[:3])) {
				tags[series] = fmt.Appendf(tags[series], ",label_%02d=value_%d", label, r.IntN(8))
			}
			tags[series] = fmt.Appendf(tags[series], ",node=node_%d,pod=pod-%010x", r.IntN(100), r.Int64N(1<<40))
		}
		return appendFields(append(line, tags[series]...), denseFields, func(line []byte, field int) []byte {
			counters[series][field] += r.Int64N(100)
			return append(strconv.AppendInt(line, counters[series][field], 10), 'i')
		})
	}
}
