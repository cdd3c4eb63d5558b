package mviews

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"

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

	leaf
}

func (n *node) firstLeaf() *node {
	for n.children != nil {
		n = n.children[0]
	}
	return n
}

// leaf is some neighbouring groups of a part: a whole stripe, or a run of a head.
// It holds no part, so that the forests of several snapshots can share it.
type leaf struct {
	position, firstGroup int // in the table's parts, and in the part
	isStripe             bool
	content
}

// content tells whether two leaves have the same rows.
type content struct {
	first     store.RowID
	rows      int
	deletions store.Deletions
}

// forest is the rows of a table in one snapshot. It never changes.
type forest struct {
	table *store.Table
	// roots are a tree of the stripes, one of the heads' full runs, and the run that ends each head.
	roots         []*node
	stripes, runs []*node
}

func (k *Keeper) forestOf(table *store.Table) *forest {
	k.mu.Lock()
	f := k.forests[table.Schema.ID]
	k.mu.Unlock()
	if f == nil || f.table != table {
		f = newForest(table, cmp.Or(f, &forest{}))
		k.mu.Lock()
		k.forests[table.Schema.ID] = f
		k.mu.Unlock()
	}
	return f
}

// newForest takes from old what is unchanged. After a plain write that is the whole tree of stripes.
func newForest(table *store.Table, old *forest) *forest {
	f, stripes := &forest{table: table}, table.Parts
	for len(stripes) > 0 && !isStripe(stripes[len(stripes)-1]) {
		stripes = stripes[:len(stripes)-1]
	}
	same := func(n *node, p store.Part) bool {
		return n.content == content{p.FirstID(), p.Rows(), store.DeletionsOf(p)}
	}
	if slices.EqualFunc(old.stripes, stripes, same) {
		f.stripes, f.roots = old.stripes, slices.Clone(old.roots[:min(1, len(stripes))])
	} else {
		f.stripes = f.leavesOf(0, len(stripes), old.stripes)
		f.roots = treeOf(f.stripes)
	}
	f.runs = f.leavesOf(len(stripes), len(table.Parts), old.runs)
	var full, ends []*node
	for _, n := range f.runs {
		if n.rows == runGroups*vec.BatchRows {
			full = append(full, n)
		} else {
			ends = append(ends, n)
		}
	}
	f.roots = slices.Concat(f.roots, treeOf(full), ends)
	return f
}

// digest is that of all the rows.
func (f *forest) digest() xxh3.Uint128 {
	if len(f.roots) == 0 {
		return xxh3.Uint128{}
	}
	return parentOf(f.roots).digest
}

func isStripe(p store.Part) bool {
	_, ok := store.StripeOf(p)
	return ok
}

// leavesOf returns the leaves of the parts from lo up to hi, with the digests of old ones where they fit.
func (f *forest) leavesOf(lo, hi int, old []*node) (leaves []*node) {
	known := make(map[content]xxh3.Uint128, len(old))
	for _, n := range old {
		known[n.content] = n.digest
	}
	for position := lo; position < hi; position++ {
		whole := f.table.Parts[position]
		for group := 0; group < whole.Groups(); {
			n := &node{leaf: leaf{position: position, firstGroup: group, isStripe: isStripe(whole)}}
			part := f.partOf(n)
			n.content = content{part.FirstID(), part.Rows(), store.DeletionsOf(whole)}
			n.height = bits.TrailingZeros64(xxh3.Hash(binary.LittleEndian.AppendUint64(nil, uint64(n.first)))) / fanOutBits
			if n.digest = known[n.content]; n.digest == (xxh3.Uint128{}) {
				n.digest = digestOf(part)
			}
			leaves, group = append(leaves, n), group+part.Groups()
		}
	}
	return leaves
}

// partOf returns the rows of a leaf.
func (f *forest) partOf(n *node) store.Part {
	if n.isStripe {
		return f.table.Parts[n.position]
	}
	return newRun(f.table.Parts[n.position], n.firstGroup)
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
