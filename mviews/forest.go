package mviews

import (
	"encoding/binary"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

const (
	// runGroups of a head make a leaf. A read after a write scans that many at most, besides the new rows.
	runGroups = 2
	// A node has 1<<fanOutBits children on average.
	fanOutBits = 3
)

// node is some rows of a table: a leaf with one part, or neighbouring nodes.
type node struct {
	digest   xxh3.Uint128 // of which rows they are
	children []*node
	// height is the number of levels at which the node's first leaf begins a node.
	// It follows from that leaf's ID alone, so a change leaves the rest of the tree as it is.
	height int

	part      store.Part
	deletions store.Deletions
	isStripe  bool
}

// forest is the rows of a table in one snapshot. It never changes.
type forest struct {
	table *store.Table
	// roots are a tree of the stripes, one of the heads' full runs, and the run that ends each head.
	roots   []*node
	stripes []*node
	leaves  map[store.RowID]*node
}

func (k *Keeper) forestOf(table *store.Table) *forest {
	k.mu.Lock()
	f := k.forests[table.Schema.ID]
	k.mu.Unlock()
	if f == nil || f.table != table {
		f = newForest(table, f)
		k.mu.Lock()
		k.forests[table.Schema.ID] = f
		k.mu.Unlock()
	}
	return f
}

// newForest takes from old, which may be nil, the digests of the leaves that are unchanged.
func newForest(table *store.Table, old *forest) *forest {
	f := &forest{table: table, leaves: make(map[store.RowID]*node, len(table.Parts))}
	var runs, ends []*node
	for _, part := range table.Parts {
		deletions := store.DeletionsOf(part)
		if _, ok := store.StripeOf(part); ok {
			f.stripes = append(f.stripes, f.addLeaf(&node{part: part, deletions: deletions, isStripe: true}, old))
			continue
		}
		for first := 0; first < part.Groups(); first += runGroups {
			leaf := f.addLeaf(&node{part: newRun(part, first), deletions: deletions}, old)
			if leaf.part.Rows() == runGroups*vec.BatchRows {
				runs = append(runs, leaf)
			} else {
				ends = append(ends, leaf)
			}
		}
	}
	f.roots = append(append(treeOf(f.stripes), treeOf(runs)...), ends...)
	return f
}

func (f *forest) addLeaf(leaf *node, old *forest) *node {
	id := leaf.part.FirstID()
	if f.leaves[id] = leaf; old != nil {
		if was := old.leaves[id]; was != nil && was.deletions == leaf.deletions && was.part.Rows() == leaf.part.Rows() {
			leaf.digest, leaf.height = was.digest, was.height
			return leaf
		}
	}
	leaf.digest = digestOf(leaf.part)
	leaf.height = bits.TrailingZeros64(xxh3.Hash(binary.LittleEndian.AppendUint64(nil, uint64(id)))) / fanOutBits
	return leaf
}

// digestOf hashes which rows of its source a part has. It is the same after a restart.
func digestOf(part store.Part) xxh3.Uint128 {
	le := binary.LittleEndian
	text := le.AppendUint64(le.AppendUint64(nil, uint64(part.FirstID())), uint64(part.Rows()))
	var live []uint32
	for group := range part.Groups() {
		if part.Deleted(group) == 0 {
			continue
		}
		live = part.AppendLive(live[:0], group)
		text = le.AppendUint32(le.AppendUint32(text, uint32(group)), uint32(len(live)))
		next := uint32(0)
		for i, row := range live {
			if row != next {
				text = le.AppendUint32(le.AppendUint32(text, uint32(i)), row)
			}
			next = row + 1
		}
		text = le.AppendUint32(text, ^uint32(0))
	}
	return xxh3.Hash128(text)
}

// treeOf returns the root above some leaves, or nothing if there are none.
func treeOf(nodes []*node) []*node {
	for level := 0; len(nodes) > 1; level++ {
		var parents []*node
		for len(nodes) > 0 {
			n := 1
			for n < len(nodes) && nodes[n].height <= level {
				n++
			}
			parents, nodes = append(parents, parentOf(nodes[:n])), nodes[n:]
		}
		nodes = parents
	}
	return nodes[:len(nodes):len(nodes)]
}

func parentOf(children []*node) *node {
	if len(children) == 1 {
		return children[0]
	}
	text := make([]byte, 0, 16*len(children))
	for _, child := range children {
		digest := child.digest.Bytes()
		text = append(text, digest[:]...)
	}
	return &node{digest: xxh3.Hash128(text), children: children, height: children[0].height}
}

func walk(nodes []*node, visit func(*node)) {
	for _, n := range nodes {
		visit(n)
		walk(n.children, visit)
	}
}

// run is some neighbouring groups of a head, as a part.
type run struct {
	store.Part
	first, groups int
	lo, hi        int // its rows in the head
}

func newRun(head store.Part, first int) *run {
	r := &run{Part: head, first: first, groups: min(runGroups, head.Groups()-first)}
	r.lo, _ = head.GroupRows(first)
	_, r.hi = head.GroupRows(first + r.groups - 1)
	return r
}

func (r *run) Rows() int                                { return r.hi - r.lo }
func (r *run) FirstID() store.RowID                     { return r.Part.FirstID() + store.RowID(r.lo) }
func (r *run) Groups() int                              { return r.groups }
func (r *run) Stats(catalog.Column) (*vec.Stats, error) { return nil, nil }
func (r *run) Deleted(group int) int                    { return r.Part.Deleted(r.first + group) }

func (r *run) GroupRows(group int) (lo, hi int) {
	lo, hi = r.Part.GroupRows(r.first + group)
	return lo - r.lo, hi - r.lo
}

func (r *run) AppendLive(dst []uint32, group int) []uint32 {
	return r.Part.AppendLive(dst, r.first+group)
}

func (r *run) Read(sc *segments.Scanner, column catalog.Column, group int, dst *vec.Vector) error {
	return r.Part.Read(sc, column, r.first+group, dst)
}
