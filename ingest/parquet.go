package ingest

import (
	"cmp"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/csvrows"
	"github.com/ingestd/ingestd/ingest/parquetrows"
	"github.com/ingestd/ingestd/internal/fault"
)

// openParquet returns what makes a pass over a Parquet file, and what stands in for its text.
func (l *Loader) openParquet(body []byte, p *Params) (pass, decoded, error) {
	if p.csv != (csvrows.Options{}) || p.records != "" || p.encoding != nil {
		return nil, decoded{}, fault.InvalidParameter.Errorf("records, delimiter, decimal, skip_rows, short_rows, header and encoding do not apply to Parquet")
	}
	file, err := parquetrows.Open(body, cmp.Or(l.maxExpanded, batch.MaxBodyBytes))
	if err != nil {
		return nil, decoded{}, err
	}
	p.options.RowNumbers = true
	return file.Parse, decoded{spell: file.Spell}, nil
}
