package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

// sqlSystems take part in the query suite.
var sqlSystems = []string{ingestd, duckDB, clickHouse}

// database is a running system that answers SQL.
type database interface {
	answer(ctx context.Context, sql string) (answer, error)
	timer
	stop() error
}

type timer interface {
	// time returns how long it takes until a query's whole result is at hand.
	time(ctx context.Context, query string) (time.Duration, error)
}

// queryResult has a query's median time in each system, in milliseconds.
type queryResult struct {
	name   string
	rows   int
	millis map[string]float64 // nil if the query failed
}

// measure runs one workload, one system at a time, and adds its figures to the report.
func (r *report) measure(ctx context.Context, w *workload) error {
	d, err := prepare(w, r.dir)
	if err != nil {
		return err
	}
	if w.declaration != "" {
		return r.measureHeap(ctx, w, d)
	}
	systems := slices.DeleteFunc([]string{ingestd, w.rival.name}, func(system string) bool { return !r.has(system) || r.reuse })
	results, err := r.loadByTurns(ctx, w, d, systems...)
	if err != nil {
		return err
	}
	if len(results) > 0 {
		r.ingests = append(r.ingests, ingestComparison{w, results})
	}
	if len(w.promQueries) > 0 {
		return r.measurePromQL(ctx, w, d)
	}
	if len(w.queries) == 0 {
		return nil
	}
	return errors.Join(r.measureQueries(ctx, w, d), r.measureNeedle(ctx, w, d), r.measureConditions(ctx, w, d))
}

func (r *report) measureQueries(ctx context.Context, w *workload, d *dataset) (err error) {
	databases := map[string]database{}
	defer func() {
		for _, db := range databases {
			err = errors.Join(err, db.stop())
		}
	}()
	for _, system := range slices.Backward(r.queried()) {
		var db database
		if system == ingestd {
			db, err = startIngestd(ctx, r.options, filepath.Join(d.dir, system))
		} else {
			db, err = startEmbedded(ctx, r.options, w, d, system)
		}
		if err != nil {
			return fmt.Errorf("opening %s: %w", system, err)
		}
		databases[system] = db
		for _, sql := range w.setup {
			if _, err := db.answer(ctx, query{sql: sql}.in(system)); err != nil {
				return fmt.Errorf("%s: %s: %w", system, sql, err)
			}
		}
	}
	if len(databases) == 0 {
		return nil
	}
	syscall.Sync()
	for _, q := range w.queries {
		result, failure := r.measureQuery(ctx, r.queried(), databases, q)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", q.name, failure))
		}
		r.queryResults = append(r.queryResults, result)
	}
	return err
}

// queried returns the chosen systems that answer SQL.
func (o *options) queried() []string {
	return slices.DeleteFunc(slices.Clone(sqlSystems), func(system string) bool { return !o.has(system) })
}

func (o *options) measureQuery(ctx context.Context, systems []string, databases map[string]database, q query) (queryResult, error) {
	result := queryResult{name: q.name}
	var first answer
	for i, system := range systems {
		rows, err := databases[system].answer(ctx, q.in(system))
		if err != nil {
			return result, fmt.Errorf("%s: %w", system, err)
		}
		if i == 0 {
			first = rows
		} else if err := compare(first, rows, q.ordered()); err != nil {
			return result, fmt.Errorf("%s and %s: %w", systems[0], system, err)
		}
	}
	millis := map[string]float64{}
	for _, system := range systems {
		median, err := medianTime(ctx, databases[system], q.in(system), o.runs)
		if err != nil {
			return result, fmt.Errorf("%s: %w", system, err)
		}
		millis[system] = float64(median) / float64(time.Millisecond)
	}
	result.rows, result.millis = len(first), millis
	log.Printf("%s: %.2f ms in %v", q.name, result.inOrder(systems), systems)
	if d, ok := databases[ingestd].(*daemon); ok && o.explain {
		plan, err := d.answer(ctx, "EXPLAIN ANALYZE "+q.sql)
		for _, line := range plan {
			log.Print(line...)
		}
		return result, err
	}
	return result, nil
}

func (q queryResult) inOrder(systems []string) (millis []float64) {
	for _, system := range systems {
		millis = append(millis, q.millis[system])
	}
	return millis
}

// medianTime leaves out a first run, which warms the system up.
func medianTime(ctx context.Context, db timer, sql string, runs int) (_ time.Duration, err error) {
	times := make([]time.Duration, 1+runs)
	for i := range times {
		if times[i], err = db.time(ctx, sql); err != nil {
			return 0, err
		}
	}
	return median(times[1:]), nil
}

// median sorts times.
func median[T time.Duration | float64](values []T) T {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
