package ingest

import (
	"time"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/records"
)

// Records lets read fill set, which it empties first. Its good records are kept whatever the others are.
func (l *Loader) Records(set *records.Set, read func(*records.Set) error, now time.Time) (*Request, error) {
	*set = records.Set{MaxBytes: int(l.maxExpanded)}
	if err := read(set); err != nil {
		return nil, err
	}
	built, err := set.Build(l.schemas, batch.Options{Now: now, Defaults: l.Defaults})
	if err != nil {
		return nil, err
	}
	r := &Request{Writes: built.Writes, shipped: built, Result: Result{Warnings: append([]string{}, built.Warnings...)}}
	var rejections []batch.Rejection
	var payloads []byte
	for _, record := range set.Records {
		if record.Cause == nil {
			r.Result.Rows++
			continue
		}
		start, table := len(payloads), string(records.AppendUTF8(nil, []byte(record.Table)))
		payloads = records.AppendPayload(payloads, record.Original, set.Binary)
		rejections = append(rejections, batch.Rejection{Table: table, Start: start, End: len(payloads), Cause: record.Cause})
	}
	if len(rejections) > 0 {
		r.addRejections(l.schemas, rejections, payloads, now)
	}
	return r, nil
}
