package main

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
)

// targets are what a figure should reach in the first release, and once tuned. 0 is none.
type targets [2]float64

var (
	memoryTargets     = targets{1024, 760} // MiB
	meanQueryTargets  = targets{1.5, 0.5}
	worstQueryTargets = targets{0, 1.5}
)

// bound says on which side of its target a figure should lie.
type bound string

const (
	atLeast bound = "≥"
	atMost  bound = "≤"
)

// cells returns a table cell for each target, with whether value meets it.
func (t targets) cells(value float64, b bound, unit string) (cells []string) {
	for _, target := range t {
		cell := fmt.Sprintf("%s %g%s", b, target, unit)
		switch {
		case target == 0:
			cell = ""
		case math.IsNaN(value):
		case b == atLeast && value >= target, b == atMost && value <= target:
			cell += ": met"
		default:
			cell += ": **missed**"
		}
		cells = append(cells, cell)
	}
	return cells
}

// report gathers a run's figures. NaN stands for one that was not measured.
type report struct {
	*options
	ingests         []ingestComparison
	queryResults    []queryResult
	promComparisons []promComparison
	heapComparisons []heapComparison
	views           *viewComparison
	needle          *needleResult
	conditioned     map[string]map[string]float64 // milliseconds, by query and condition
	growth          []contrast
	overload        *overloadResult
	lakes           []lakeResult
	fileResults     []fileResult
	failed          bool
}

type ingestComparison struct {
	*workload
	results map[string]ingestResult
}

// page is a Markdown document.
type page struct{ strings.Builder }

func (p *page) paragraph(format string, args ...any) { fmt.Fprintf(&p.Builder, format+"\n\n", args...) }

func (p *page) row(cells ...string) { fmt.Fprintf(&p.Builder, "| %s |\n", strings.Join(cells, " | ")) }

func (p *page) header(cells ...string) {
	p.row(cells...)
	fmt.Fprintf(&p.Builder, "|%s\n", strings.Repeat("---|", len(cells)))
}

// figure shows three significant digits, and all those before the point.
func figure(x float64, unit string) string {
	if math.IsNaN(x) {
		return ""
	}
	text := fmt.Sprintf("%.*f", int(min(max(2-math.Floor(math.Log10(x)), 0), 3)), x)
	for at := len(text) - 3; at > 0 && x >= 1000; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text + unit
}

func (r *report) markdown() string {
	var p page
	if r.failed {
		p.paragraph("**This run failed, and its figures are incomplete.**")
	}
	p.paragraph("Scale %g, %d threads a system, on %d cores of %s.", r.scale, r.threads, runtime.NumCPU(), processorName())
	if r.flags != "" {
		p.paragraph("ingestd ran with `%s`.", r.flags)
	}
	for _, c := range r.ingests {
		c.write(&p)
	}
	if r.needle != nil {
		r.needle.write(&p)
	}
	if len(r.queryResults) > 0 {
		r.writeQueries(&p)
	}
	if len(r.conditioned) > 0 && !r.failed {
		r.writeConditions(&p)
	}
	for _, c := range r.promComparisons {
		c.write(&p)
	}
	for _, c := range r.heapComparisons {
		c.write(&p)
	}
	if r.views != nil {
		r.views.write(&p)
	}
	if r.overload != nil {
		r.overload.write(&p)
	}
	if len(r.growth) > 0 {
		r.writeGrowth(&p)
	}
	if len(r.lakes) > 0 {
		r.writeLake(&p)
	}
	if len(r.fileResults) > 0 {
		r.writeFiles(&p)
	}
	return strings.TrimRight(p.String(), "\n") + "\n"
}

func processorName() string {
	info, err := os.ReadFile("/proc/cpuinfo")
	_, rest, found := strings.Cut(string(info), "model name")
	if err != nil || !found {
		return runtime.GOARCH
	}
	name, _, _ := strings.Cut(rest, "\n")
	return strings.TrimLeft(name, "\t :")
}

func (c ingestComparison) write(p *page) {
	const mebibyte = 1 << 20
	of := func(system string, measure func(ingestResult) float64) float64 {
		if result, ok := c.results[system]; ok {
			return measure(result)
		}
		return math.NaN()
	}
	row := func(name string, measure func(ingestResult) float64, judge func(ours, ratio float64) []string) {
		ours, theirs := of(ingestd, measure), of(c.rival.name, measure)
		p.row(append([]string{name, figure(ours, ""), figure(theirs, ""), figure(ours/theirs, "×")}, judge(ours, ours/theirs)...)...)
	}
	unjudged := func(_, _ float64) []string { return []string{"", ""} }

	p.paragraph("### Ingest of %s: %s rows, sorted by %s", c.name, figure(float64(c.rows), ""), c.sortKey)
	p.header("Measure", ingestd, c.rival.name, "Ratio", "First release", "Tuned")
	row("Rows a second", func(r ingestResult) float64 { return r.rowsPerSecond },
		func(_, ratio float64) []string { return c.ingestTargets.cells(ratio, atLeast, "×") })
	row("Bytes a row on disk", func(r ingestResult) float64 { return r.bytesPerRow },
		func(_, ratio float64) []string { return c.diskTargets.cells(ratio, atMost, "×") })
	row("Peak memory, MiB", func(r ingestResult) float64 { return r.ingestMemory / mebibyte },
		func(ours, _ float64) []string { return c.memoryTargets.cells(ours, atMost, " MiB") })
	row("Peak memory with the merge, MiB", func(r ingestResult) float64 { return r.settledMemory / mebibyte }, unjudged)
	row("CPU seconds with the merge", func(r ingestResult) float64 { return r.cpuSeconds }, unjudged)
	p.WriteString("\n")
}

// ratio returns ingestd's time over that of the faster peer.
func (q queryResult) ratio() float64 {
	ours, ok := q.millis[ingestd]
	if !ok || len(q.millis) < 2 {
		return math.NaN()
	}
	best := math.Inf(1)
	for system, millis := range q.millis {
		if system != ingestd {
			best = min(best, millis)
		}
	}
	return ours / best
}

func (r *report) writeQueries(p *page) {
	systems := r.queried()
	p.paragraph("### Queries: median of %d runs, in milliseconds", r.runs)
	if len(systems) == 1 {
		p.paragraph("Only %s ran, so its answers were not checked.", systems[0])
	}
	p.header(slices.Concat([]string{"Query", "Rows"}, systems, []string{"Ratio to the faster peer"})...)
	var ratios []float64
	for _, q := range r.queryResults {
		// A failed query makes both NaN: leaving it out could flatter them.
		ratios = append(ratios, q.ratio())
		if q.millis == nil {
			p.row(q.name, "**failed**")
			continue
		}
		cells := []string{q.name, fmt.Sprint(q.rows)}
		for _, millis := range q.inOrder(systems) {
			cells = append(cells, figure(millis, ""))
		}
		p.row(append(cells, figure(q.ratio(), "×"))...)
	}
	if mean, worst := geometricMean(ratios), slices.Max(ratios); !math.IsNaN(mean) {
		p.WriteString("\n")
		p.header("Measure", "Ratio", "First release", "Tuned")
		p.row(append([]string{"Geometric mean", figure(mean, "×")}, meanQueryTargets.cells(mean, atMost, "×")...)...)
		p.row(append([]string{"Worst query", figure(worst, "×")}, worstQueryTargets.cells(worst, atMost, "×")...)...)
	}
	p.WriteString("\n")
}

// contrasts writes a table of measures that were taken in two ways.
func (p *page) contrasts(rows []contrast, titles ...string) {
	p.header(append(titles, "Ratio", "Target")...)
	for _, r := range rows {
		p.row(r.name, figure(r.a, ""), figure(r.b, ""), figure(r.a/r.b, "×"), r.targets.cells(r.a/r.b, r.bound, "×")[0])
	}
	p.WriteString("\n")
}
