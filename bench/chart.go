package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// bar is how many times better than a peer ingestd did. Below 1 it lost.
type bar struct {
	label  string
	factor float64
}

// bars returns the headline of each comparison that has been measured.
func (r *report) bars() (bars []bar) {
	measures := []struct {
		label  string
		factor func(ours, theirs ingestResult) float64
	}{
		{"Ingest rate", func(ours, theirs ingestResult) float64 { return ours.rowsPerSecond / theirs.rowsPerSecond }},
		{"Bytes on disk", func(ours, theirs ingestResult) float64 { return theirs.bytesPerRow / ours.bytesPerRow }},
		{"Peak memory", func(ours, theirs ingestResult) float64 { return theirs.ingestMemory / ours.ingestMemory }},
	}
	for _, m := range measures {
		for _, c := range r.ingests {
			if len(c.results) == 2 {
				bars = append(bars, bar{fmt.Sprintf("%s, %s: %s", m.label, c.name, c.rival.name), m.factor(c.results[ingestd], c.results[c.rival.name])})
			}
		}
	}
	var sql, promQL []float64
	for _, q := range r.queryResults {
		sql = append(sql, q.ratio())
	}
	for _, c := range r.promComparisons {
		for _, q := range c.results {
			if theirs, ok := q.median[prometheus]; ok {
				promQL = append(promQL, q.median[ingestd]/theirs)
			}
		}
	}
	bars = slices.Concat(bars, timeBars("SQL, %s: the faster of DuckDB and ClickHouse", sql), timeBars("PromQL, %s: Prometheus", promQL))
	return slices.DeleteFunc(bars, func(b bar) bool { return math.IsNaN(b.factor) || b.factor <= 0 || math.IsInf(b.factor, 0) })
}

func timeBars(label string, ratios []float64) []bar {
	if len(ratios) == 0 {
		return nil
	}
	return []bar{{fmt.Sprintf(label, "geometric mean"), 1 / geometricMean(ratios)}, {fmt.Sprintf(label, "worst query"), 1 / slices.Max(ratios)}}
}

func geometricMean(xs []float64) float64 {
	logSum := 0.0
	for _, x := range xs {
		logSum += math.Log(x)
	}
	return math.Exp(logSum / float64(len(xs)))
}

// chart draws the bars as SVG, on a scale where each doubling is equally long.
func chart(bars []bar) string {
	const (
		width, top, rowHeight = 900, 56, 22
		labelsEnd, even       = 380, 560
		doubling              = 70
		least, most           = -2, 4
	)
	x := func(factor float64) float64 { return even + doubling*min(max(math.Log2(factor), least), most) }
	bottom := top + rowHeight*len(bars)
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12" fill="#24292f">`+"\n", width, bottom+12)
	fmt.Fprintf(&svg, `<rect width="100%%" height="100%%" fill="#fff"/>`+"\n")
	fmt.Fprintf(&svg, `<text x="%d" y="22" text-anchor="middle" font-weight="bold">Times better than the peer; to the left, worse</text>`+"\n", even)
	for power := least; power <= most; power++ {
		at := x(math.Exp2(float64(power)))
		fmt.Fprintf(&svg, `<path d="M%.0f %dV%d" stroke="#d8dee4"/><text x="%.0f" y="%d" text-anchor="middle">%g×</text>`+"\n",
			at, top-6, bottom, at, top-12, math.Exp2(float64(power)))
	}
	for i, b := range bars {
		y, end, colour := top+rowHeight*i, x(b.factor), "#1f77b4"
		if b.factor < 1 {
			colour = "#d95f02"
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%.1f" y="%d" width="%.1f" height="14" fill="%s"/><text x="%.1f" y="%d">%.2g×</text>`+"\n",
			labelsEnd, y+12, b.label, min(even, end), y+1, math.Abs(end-even), colour, max(even, end)+5, y+12, b.factor)
	}
	return svg.String() + "</svg>\n"
}
