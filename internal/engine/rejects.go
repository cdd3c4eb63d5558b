package engine

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

const (
	defaultRejectsLimit = 64 << 20
	// rejectRowBytes is what a row counts for besides its text.
	rejectRowBytes = 32
	// lossTable is the table_name of the row that says what was dropped.
	lossTable  = "system.rejects"
	lossPrefix = "to stay within its limit, this table has dropped "
)

// rejectsCap keeps system.rejects within its limit.
type rejectsCap struct {
	mu sync.Mutex
	// room may be added before the table must be measured again. It is never too high, so it starts at 0.
	room int
}

// loss is all that the table has dropped. It is the payload of one row.
type loss struct {
	Rows   int       `json:"rows"`
	Bytes  int       `json:"bytes"`
	Latest time.Time `json:"latest"`
}

type rejectedRow struct {
	id    store.RowID
	nanos int64
	bytes int
}

// capRejects follows a commit. The request is durable, so a failure here is only logged.
func (e *Engine) capRejects(ctx context.Context, writes []store.Write) {
	at := slices.IndexFunc(writes, func(w store.Write) bool { return w.Schema.Namespace == catalog.System })
	if at < 0 {
		return
	}
	c, w := &e.rejects, writes[at]
	c.mu.Lock()
	defer c.mu.Unlock()
	c.room -= rejectRowBytes * w.Rows.Len
	for _, v := range w.Rows.Vectors {
		c.room -= len(v.Bytes)
	}
	if c.room >= 0 {
		return
	}
	limit := cmp.Or(e.config.RejectsLimit, defaultRejectsLimit)
	if kept, err := e.trimRejects(context.WithoutCancel(ctx), limit); err != nil {
		e.config.Logger.Error("system.rejects could not be trimmed", "error", err)
	} else {
		c.room = limit - kept
	}
}

// trimRejects brings a table that is past the limit down to three quarters of it, and returns the bytes that stay.
func (e *Engine) trimRejects(ctx context.Context, limit int) (kept int, err error) {
	txn := e.store.Begin(compactor.Flush)
	defer txn.Release()
	want := ingest.RejectsSchema()
	table := txn.Table(want.Namespace, want.Name)
	m := rejectsMeasure{schema: table.Schema}
	for _, part := range table.Parts {
		for group := range part.Groups() {
			if err := m.add(part, group); err != nil {
				return 0, err
			}
		}
	}
	if m.bytes <= limit {
		return m.bytes, nil
	}
	// A row that would push out most others goes first, whatever its age.
	isOrdinary := func(r rejectedRow) int { return min(limit/2/r.bytes, 1) }
	slices.SortFunc(m.rows, func(a, b rejectedRow) int {
		return cmp.Or(cmp.Compare(isOrdinary(a), isOrdinary(b)), cmp.Compare(a.nanos, b.nanos), cmp.Compare(a.id, b.id))
	})
	for _, row := range m.rows {
		if m.bytes <= limit/4*3 {
			break
		}
		m.drop(row)
	}
	w := store.Write{Base: table.Schema, Schema: table.Schema, Deletes: m.deletes}
	if w.Rows, err = m.lossRow(); err != nil {
		return 0, err
	}
	if err := txn.Write(ctx, w); err != nil {
		return 0, err
	}
	return m.bytes, txn.Commit(ctx)
}

// rejectsMeasure is the live rows of system.rejects, whose columns are time, table_name, reason and payload.
type rejectsMeasure struct {
	schema  *catalog.Table
	rows    []rejectedRow
	bytes   int
	lost    loss
	deletes store.RowSet

	scanner    segments.Scanner
	read, flat [4]vec.Vector
}

func (m *rejectsMeasure) add(part store.Part, group int) error {
	var columns [4]*vec.Vector
	for i := range columns {
		if err := part.Read(&m.scanner, m.schema.Columns[i], group, &m.read[i]); err != nil {
			return err
		}
		columns[i] = m.read[i].Flatten(&m.flat[i])
	}
	first, _ := part.GroupRows(group)
	for _, live := range part.AppendLive(nil, group) {
		i := int(live)
		id, table, reason, payload := part.FirstID()+store.RowID(first+i), columns[1].BytesAt(i), columns[2].BytesAt(i), columns[3].BytesAt(i)
		isLoss := string(table) == lossTable && string(reason[:min(len(reason), len(lossPrefix))]) == lossPrefix
		if isLoss && json.Unmarshal(payload, &m.lost) == nil {
			m.deletes.Add(id)
			continue
		}
		row := rejectedRow{id, columns[0].Ints[i], rejectRowBytes + len(table) + len(reason) + len(payload)}
		m.rows, m.bytes = append(m.rows, row), m.bytes+row.bytes
	}
	return nil
}

func (m *rejectsMeasure) drop(row rejectedRow) {
	m.deletes.Add(row.id)
	m.bytes -= row.bytes
	m.lost.Rows++
	m.lost.Bytes += row.bytes
	if when := time.Unix(0, row.nanos).UTC(); when.After(m.lost.Latest) {
		m.lost.Latest = when
	}
}

func (m *rejectsMeasure) lossRow() (store.Rows, error) {
	payload, err := json.Marshal(m.lost)
	rows := store.Rows{Len: 1}
	for _, c := range m.schema.Columns[:4] {
		rows.Columns, rows.Vectors = append(rows.Columns, c.ID), append(rows.Vectors, vec.New(c.Type))
	}
	rows.Vectors[0].AppendInt(time.Now().UnixNano())
	rows.Vectors[1].AppendString(lossTable)
	rows.Vectors[2].AppendString(fmt.Sprintf(lossPrefix+"%d rows of %d bytes", m.lost.Rows, m.lost.Bytes))
	rows.Vectors[3].AppendBytes(payload)
	return rows, err
}
