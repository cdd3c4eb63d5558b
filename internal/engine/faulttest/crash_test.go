package faulttest

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/vfs"
)

var crashPoints = flag.Int("crash-points", 1, "run histories until so many crashes have been recovered from")

// crash is what is left when the machine stops at some moment.
type crash struct {
	image
	where string
	// step is the request under way, or the next one. Its effect is allowed only if it had begun.
	step  int
	begun bool
}

type crashTest struct {
	*history
	t      *testing.T
	random *rand.Rand
	counts map[string]int
}

// record makes a machine leave a crash before each operation that changes the disk. One in four is a kill too.
func (c *crashTest) record(m *machine, at *crash, crashes *[]crash) {
	m.setHook(func(op vfs.Op, path string) error {
		if op != vfs.OpRead {
			*crashes = append(*crashes, crash{m.cutPower(c.random), at.where + "power cut before " + describe(op, path), at.step, at.begun})
			if c.counts[string(op)]++; path == catalogName && op != vfs.OpCreate {
				c.counts["of these in catalog commits"]++
			}
		}
		if op != vfs.OpRead && c.random.IntN(4) == 0 {
			*crashes = append(*crashes, crash{m.kill(), at.where + "kill before " + describe(op, path), at.step, at.begun})
			c.counts["kill"]++
		}
		return nil
	})
}

func (c *crashTest) run() {
	var crashes []crash
	var at crash
	m := newMachine(c.t, blankImage())
	defer m.stop()
	c.record(m, &at, &crashes)
	must(c.t, m.start())
	for i, s := range c.steps {
		at.step, at.begun = i, true
		must(c.t, s.run(m.engine))
	}
	at.step, at.begun = len(c.steps), false
	must(c.t, m.engine.Close())
	for _, first := range crashes {
		for _, second := range c.verify(first, c.random.IntN(60) == 0) {
			c.counts["of all in a recovery"]++
			c.verify(second, false)
		}
	}
}

// verify recovers from a crash, and goes on as a client would. It may return the crashes of that recovery.
func (c *crashTest) verify(at crash, again bool) (crashes []crash) {
	c.counts["all"]++
	check := func(what string, err error) {
		if err != nil {
			c.t.Fatalf("step %d, %.200s\n%s\n%s: %v", at.step, c.steps[min(at.step, len(c.steps)-1)].name, at.where, what, err)
		}
	}
	m := newMachine(c.t, at.image)
	defer m.stop()
	if again {
		c.record(m, &crash{where: at.where + ", then in recovery a ", step: at.step, begun: at.begun}, &crashes)
	}
	check("start", m.start())
	m.setHook(nil)
	allowed := c.states[at.step : at.step+1]
	if at.begun {
		allowed = c.states[at.step : at.step+2]
	}
	applied, err := m.expect(allowed...)
	check("after recovery", err)

	// What has been seen stays, and the store takes the next requests.
	next := at.step + applied
	if applied == 1 && c.steps[at.step].repeatable {
		check("sending it again", c.steps[at.step].run(m.engine))
	} else if c.random.IntN(4) > 0 && !strings.Contains(at.where, "kill") {
		return crashes
	}
	for end := min(next+c.random.IntN(3), len(c.steps)); next < end; next++ {
		check(c.steps[next].name, c.steps[next].run(m.engine))
	}
	check("after going on and another power cut", restart(c.t, m.cutPower(c.random), c.states[next]))
	return crashes
}

func TestAPowerCutAtEveryOperationLosesNothing(t *testing.T) {
	t.Parallel()
	counts, seed := map[string]int{}, uint64(0)
	for ; counts["all"] < *crashPoints && !t.Failed(); seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			(&crashTest{newHistory(t, seed), t, rand.New(rand.NewPCG(seed, 1)), counts}).run()
		})
	}
	t.Logf("crashes in %d histories: %v", seed, counts)
	for _, op := range []vfs.Op{vfs.OpCreate, vfs.OpWrite, vfs.OpSync, vfs.OpSyncDir, vfs.OpRename, vfs.OpRemove, "of these in catalog commits", "of all in a recovery"} {
		if counts[string(op)] == 0 && !t.Failed() {
			t.Errorf("no crash: %s", op)
		}
	}
}

// syncSite names the line that syncs, from within a hook. For a file it adds that line's caller.
func syncSite(op vfs.Op, path string) string {
	if path == catalogName {
		return "the catalog's commit"
	}
	callers := make([]uintptr, 16)
	frames := runtime.CallersFrames(callers[:runtime.Callers(1, callers)])
	for {
		f, more := frames.Next()
		if more && (strings.Contains(f.Function, "faulttest.") || strings.Contains(f.Function, "vfs.(*")) {
			continue
		}
		site := fmt.Sprintf("%s:%d", filepath.Base(f.File), f.Line)
		if caller, _ := frames.Next(); op == vfs.OpSync {
			site += " from " + filepath.Base(caller.Function)
		}
		return site
	}
}

// withoutSync runs a history in which one site's syncs do nothing. It returns every
// site that was reached, and the first loss that a power cut between two steps shows.
func withoutSync(t *testing.T, h *history, left string) (sites map[string]bool, loss error) {
	m, random := newMachine(t, blankImage()), rand.New(rand.NewPCG(1, 2))
	defer m.stop()
	sites, skipped := map[string]bool{}, false
	m.setHook(func(op vfs.Op, path string) error {
		if op != vfs.OpSync && op != vfs.OpSyncDir {
			return nil
		}
		site := syncSite(op, path)
		if sites[site] = true; site != left {
			return nil
		}
		skipped = true
		return vfs.ErrSkip
	})
	must(t, m.start())
	for i := 0; i < len(h.steps) && loss == nil; i++ {
		must(t, h.steps[i].run(m.engine))
		for try := 0; try < 4 && skipped && loss == nil; try++ {
			loss = restart(t, m.cutPower(random), h.states[i+1])
		}
	}
	return sites, loss
}

// The sites come from the run itself, so a new sync is put to this test unasked.
func TestLeavingOutAnySyncLosesData(t *testing.T) {
	t.Parallel()
	h := newHistory(t, 0)
	sites, _ := withoutSync(t, h, "")
	if len(sites) < 8 {
		t.Errorf("only these syncs were reached: %v", sites)
	}
	for _, site := range slices.Sorted(maps.Keys(sites)) {
		if _, loss := withoutSync(t, h, site); loss == nil {
			t.Errorf("nothing was lost without the sync at %s: it is needless, or the history misses what it protects", site)
		} else {
			t.Logf("without %s: %.100q", site, loss)
		}
	}
}
