package faulttest

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"syscall"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
)

var failureSeeds = flag.Uint64("failure-seeds", 0, "fail every operation of so many histories, and not a sample of one's")

// trouble is a way for a disk to fail, from some operation on.
type trouble struct {
	name  string
	err   error
	lasts bool
	hits  func(vfs.Op) bool
}

func changes(op vfs.Op) bool { return op != vfs.OpRead }

var troubles = []trouble{
	{"one failed change", syscall.EIO, false, changes},
	{"one failed read", syscall.EIO, false, func(op vfs.Op) bool { return op == vfs.OpRead }},
	{"a disk that takes no change", syscall.EIO, true, changes},
	{"a full disk", syscall.ENOSPC, true, func(op vfs.Op) bool { return changes(op) && op != vfs.OpRemove }},
}

// afflict makes the trouble begin after some operations. It returns the first that failed, or "".
func (tr trouble) afflict(m *machine, after int) (where *string) {
	where = new(string)
	m.setHook(func(op vfs.Op, path string) error {
		if !tr.hits(op) {
			return nil
		}
		if after--; after == -1 {
			*where = describe(op, path)
		}
		if after == -1 || after < 0 && tr.lasts {
			return tr.err
		}
		return nil
	})
	return where
}

// isRetryable reports whether a client gets a 503 that names the cause.
func isRetryable(err, cause error) bool {
	return err != nil && fault.From(err).Code.Class == fault.Unavailable && strings.Contains(err.Error(), cause.Error())
}

// failStep runs a step into trouble, and reports whether it got that far.
func failStep(t *testing.T, h *history, i int, tr trouble, after int, random *rand.Rand) bool {
	m := newMachine(t, h.disks[i])
	defer m.stop()
	must(t, m.start())
	s, where := h.steps[i], tr.afflict(m, after)
	refusal := s.run(m.engine)
	if !tr.lasts {
		m.setHook(nil)
	}
	if *where == "" {
		must(t, refusal)
		return false
	}
	check := func(what string, err error) {
		if err != nil {
			t.Fatalf("step %d, %.200s\n%s at operation %d, %s; the reply was %v\n%s: %v", i, s.name, tr.name, after, *where, refusal, what, err)
		}
	}
	live, durable := h.states[i+1:i+2], h.states[i+1:i+2]
	if refusal != nil {
		if live, durable = h.states[i:i+1], h.states[i:i+2]; isUpkeep(s.name) {
			live = durable // it may have expired rows before it failed
		}
		if !isRetryable(refusal, tr.err) {
			check("the refusal", errors.New("it does not ask for a retry"))
		}
	}
	shown, err := m.expect(live...)
	check("reading", err)
	if tr.lasts {
		if err := lines(probeTable + " n=1 1").run(m.engine); !isRetryable(err, tr.err) || !isRetryable(m.engine.Ready(), tr.err) {
			check("while it lasts", fmt.Errorf("a write gets %w, and readiness is %w", err, m.engine.Ready()))
		}
	}
	check("a power cut meanwhile", restart(t, m.cutPower(random), durable...))

	m.setHook(nil)
	if random.IntN(2) == 0 { // or a write is the first to find the disk well
		check("readiness afterwards", m.engine.Ready())
		check("a power cut afterwards", restart(t, m.cutPower(random), live[shown]))
	}
	if refusal != nil || s.repeatable {
		check("the retry", s.run(m.engine))
	}
	next := i + 1
	for end := min(next+2, len(h.steps)); next < end; next++ {
		check(h.steps[next].name, h.steps[next].run(m.engine))
	}
	_, err = m.expect(h.states[next])
	check("going on", err)
	check("a power cut after going on", restart(t, m.cutPower(random), h.states[next]))
	return true
}

// failRecovery starts a daemon into trouble, and reports whether it got that far.
func failRecovery(t *testing.T, h *history, i int, tr trouble, after int, random *rand.Rand) bool {
	m := newMachine(t, h.disks[i])
	defer m.stop()
	where := tr.afflict(m, after)
	err := m.start()
	if m.setHook(nil); err != nil && errors.Is(err, tr.err) {
		err = m.start()
	}
	if err == nil && tr.hits(vfs.OpWrite) { // a footer that could not be read stays so until the next start
		_, err = m.expect(h.states[i])
	}
	if err = errors.Join(err, restart(t, m.cutPower(random), h.states[i])); err != nil {
		t.Fatalf("starting before step %d with %s at operation %d, %s: %v", i, tr.name, after, *where, err)
	}
	return *where != ""
}

func TestAFailureAtAnyOperationIsRefusedAndPasses(t *testing.T) {
	t.Parallel()
	counts := map[string]int{}
	for seed := range max(*failureSeeds, 1) {
		h, random := newHistory(t, seed+1), rand.New(rand.NewPCG(seed, 3))
		for i := range h.steps {
			for kind, tr := range troubles {
				first, stride := 0, func() int { return 1 }
				if *failureSeeds == 0 {
					if first, stride = random.IntN(2), func() int { return 1 + random.IntN(30) }; (i+kind)%len(troubles) > 0 {
						continue
					}
				}
				for after := first; failStep(t, h, i, tr, after, random); after += stride() {
					counts[tr.name]++
				}
				for after := 0; i%10 == 0 && failRecovery(t, h, i, tr, after, random); after += stride() {
					counts["in a recovery"]++
				}
			}
		}
	}
	if t.Logf("failures: %v", counts); len(counts) <= len(troubles) {
		t.Error("some kind of failure was never reached")
	}
}
