package fn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/calendar"
)

// stepFunction is a bucket of a timestamptz.
type stepFunction struct {
	*Steps
	name string
	at   func(t int64) int64
}

func stepFunctions(t *testing.T, zone *time.Location) (all []stepFunction) {
	constant := func(kind vec.Kind, text string) Arg {
		v := vec.New(vec.Unknown.Type())
		v.AppendString(text)
		v, err := convert(v, kind.Type(), Env{})
		if err != nil {
			t.Fatal(err)
		}
		return Arg{Type: v.Type, Const: v}
	}
	add := func(name, setting string, args ...Arg) {
		args = slices.Insert(args, 1, Arg{Type: vec.TimestampTZ.Type()})
		f, err := Resolve(name, args, Env{Zone: zone})
		if err != nil {
			t.Fatal(err)
		}
		kernel, values := f.New(), make([]*vec.Vector, len(args))
		for i, arg := range args {
			if values[i] = vec.New(arg.Type); arg.Const != nil {
				values[i] = vec.Constant(arg.Const, 1)
			}
		}
		var out vec.Vector
		all = append(all, stepFunction{f.Steps(args), name + " " + setting + " in " + zone.String(), func(x int64) int64 {
			values[1].Reset(args[1].Type)
			values[1].AppendInt(x)
			if err := kernel(&out, values, 1); err != nil {
				t.Fatal(err)
			}
			return out.Ints[0]
		}})
	}
	for _, unit := range []string{"minute", "hour", "day", "week", "month", "year"} {
		add("date_trunc", unit, constant(vec.Text, unit))
	}
	for _, width := range []string{"15 minutes", "1 hour", "90 minutes", "1 day", "2 months"} {
		add("time_bucket", width+", ignoring the zone", constant(vec.Interval, width))
		add("time_bucket", width, constant(vec.Interval, width), constant(vec.Text, zone.String()))
	}
	return all
}

func TestStepsAgreeWithKernelsWhereClocksJump(t *testing.T) {
	r, nested := rand.New(rand.NewPCG(6, 1)), 0
	for _, name := range []string{"Europe/Berlin", "Asia/Kathmandu", "America/Havana", "Australia/Lord_Howe", "America/St_Johns", "Pacific/Apia", "America/Sao_Paulo"} {
		zone, err := calendar.LoadZone(name)
		if err != nil {
			t.Fatal(err)
		}
		clock := calendar.NewClock(zone)
		var times []int64
		for jump := range clock.JumpsBackward() {
			if time.Unix(0, jump).Year() < 2026 {
				times = append(times, jump-1, jump, jump+r.Int64N(4*calendar.Hour)-2*calendar.Hour, jump+r.Int64N(2*calendar.Day)-calendar.Day)
			}
		}
		functions := stepFunctions(t, zone)
		for _, fine := range functions {
			for range 200 {
				checkBoundaries(t, fine, times[r.IntN(len(times))], r)
			}
			for _, coarse := range functions {
				since, ok := fine.Within(coarse.Steps)
				if !ok {
					continue
				}
				if nested++; since != math.MinInt64 {
					since, _ = fine.Boundary(since, true)
				}
				for _, x := range times {
					if x >= since && coarse.at(fine.at(x)) != coarse.at(x) {
						t.Fatalf("%s is not within %s at %s", fine.name, coarse.name, time.Unix(0, x).In(zone))
					}
				}
			}
		}
	}
	if nested < 400 {
		t.Errorf("only %d pairs were found to nest", nested)
	}
}

func checkBoundaries(t *testing.T, f stepFunction, x int64, r *rand.Rand) {
	for _, up := range []bool{false, true} {
		boundary, ok := f.Boundary(x, up)
		if !ok || up && boundary < x || !up && boundary > x {
			t.Fatalf("%s: from %d, up %t, it finds %d, %t", f.name, x, up, boundary, ok)
		}
		for _, probe := range []int64{x, boundary - 1, boundary, boundary + r.Int64N(2*calendar.Hour), boundary + r.Int64N(2*calendar.Day)} {
			if (probe < boundary) != (f.at(probe) < boundary) {
				t.Fatalf("%s: %s is no boundary for %s", f.name, time.Unix(0, boundary).UTC(), time.Unix(0, probe).UTC())
			}
		}
	}
}
