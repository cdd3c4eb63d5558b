package segments

import "github.com/ingestd/ingestd/internal/vec"

// Verify reads and decodes all of the stripe, and returns the first damage that it meets.
func (s *Stripe) Verify() error {
	if _, err := s.Series(); err != nil {
		return err
	}
	var sc Scanner
	var values vec.Vector
	for _, column := range s.reader.Layout().Columns {
		q, err := s.newSearch(&sc, column.ID) // reads the statistics too
		if q != nil {
			err = q.verify()
		}
		if err != nil {
			return err
		}
		for group := range s.Groups() {
			if err := s.Read(&sc, column.ID, group, &values); err != nil {
				return err
			}
		}
	}
	return nil
}
