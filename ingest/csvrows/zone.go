package csvrows

import (
	"regexp"
	"time"

	"github.com/ingestd/ingestd/ingest/instant"
)

var zoneLabel = regexp.MustCompile(`(?i)^[#\s]*(?:time[ _]?zone|tz|utc[ _]offset|zeitzone)\s*(?:[:=]\s*(.*))?$`)

// findZone looks among the records above the header for a time zone: after its label, beside it or below it.
func (f *File) findZone(metadata []sampled) *time.Location {
	cellAt := func(record, column int) string {
		if record < len(metadata) {
			if cells, _, _ := f.record(metadata[record].start); column < len(cells) {
				return string(cells[column].trimmed())
			}
		}
		return ""
	}
	const maxLabels = 100 // in a record
	for i, r := range metadata {
		for column := range min(r.extent, maxLabels) {
			label := zoneLabel.FindStringSubmatch(cellAt(i, column))
			if label == nil {
				continue
			}
			for _, value := range []string{label[1], cellAt(i, column+1), cellAt(i+1, column)} {
				if zone := instant.ZoneNamed(value); zone != nil {
					return zone
				}
			}
		}
	}
	return nil
}

// zoneOfColumns returns the zone in the name of the first column of times, or nil.
func (f *File) zoneOfColumns(rows []sampled) *time.Location {
	for i, c := range f.columns {
		if columnClass(rows, i) == moment {
			return instant.ZoneWithin(c.name)
		}
	}
	return nil
}
