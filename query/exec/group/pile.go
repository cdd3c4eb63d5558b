package group

import (
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn/agg"
	"github.com/ingestd/ingestd/query/memory"
)

const (
	// layerKeys is the size of a layer whose index still fits the second-level cache.
	layerKeys = 1 << 16
	// One key in sampleEvery, chosen by its hash, is watched for recurring in later layers.
	sampleEvery = 256
)

// pile holds one worker's keys with their states, in layers.
//
// While few keys recur, one large table would pay a cache miss for each and
// copy them all as it grows, and save little. So a full layer is set aside for
// the merge, and its index serves the next. Once a quarter of the keys turn
// out to be repeats, the top layer grows instead, which keeps the memory in
// proportion to the number of groups.
type pile struct {
	funcs  []*agg.Func
	keys   *Keys // of the top layer, like states
	states []agg.States

	layers           []*source
	layerBytes       int64
	sample           map[uint32]struct{}
	sampled, repeats int
	account          memory.Account
	overflow         *overflow // nil if the pile cannot spill
}

func newPile(types []vec.Type, funcs []*agg.Func, budget *memory.Budget) *pile {
	return &pile{funcs: funcs, keys: NewKeys(types, budget), states: newStates(funcs), account: memory.Account{Budget: budget}}
}

func newStates(funcs []*agg.Func) []agg.States {
	states := make([]agg.States, len(funcs))
	for i, f := range funcs {
		states[i] = f.NewStates()
	}
	return states
}

func sizeOf(states []agg.States) (size int64) {
	for _, s := range states {
		size += s.Size()
	}
	return size
}

// len counts the keys of all layers.
func (p *pile) len() int {
	n := p.keys.Len()
	for _, layer := range p.layers {
		n += layer.keys.Len()
	}
	return n
}

// grow gives new keys their states.
func (p *pile) grow() {
	for _, states := range p.states {
		states.Grow(p.keys.Len())
	}
}

// settle follows each batch. It checks the limits, may start a layer, and charges the budget.
func (p *pile) settle() error {
	if err := p.keys.settle(); err != nil {
		return err
	}
	if p.keys.Len() > layerKeys-vec.BatchRows && p.keys.tuples.direct == nil && p.fewRepeats() {
		if hashes := p.keys.valueHashes(); p.watch(hashes) {
			p.startLayer(hashes)
		}
	}
	return p.account.Set(p.layerBytes + sizeOf(p.states))
}

func (p *pile) fewRepeats() bool { return 4*p.repeats <= p.sampled }

// watch adds the top layer's keys to the sample, and reports whether repeats are still few.
func (p *pile) watch(hashes []uint32) bool {
	if p.sample == nil {
		p.sample = map[uint32]struct{}{}
	}
	for _, hash := range hashes {
		if hash%sampleEvery == 0 {
			p.sample[hash] = struct{}{}
			p.sampled++
		}
	}
	p.repeats = p.sampled - len(p.sample)
	return p.fewRepeats()
}

func (p *pile) startLayer(hashes []uint32) {
	keys, size := p.keys.detach()
	p.layers = append(p.layers, &source{keys: keys, states: p.states, hashes: hashes})
	p.layerBytes += size + sizeOf(p.states) + 4*int64(len(hashes))
	p.states = newStates(p.funcs)
	for _, states := range p.states {
		states.Grow(layerKeys) // and keep the room
		states.Reset()
	}
}

// sources returns all layers, oldest first. The pile takes no more rows.
func (p *pile) sources() []*source { return append(p.layers, &source{keys: p.keys, states: p.states}) }

// release does nothing to a pile that is nil or has been released.
func (p *pile) release() {
	if p != nil && p.keys != nil {
		p.keys.Release()
		p.account.Release()
		*p = pile{}
	}
}
