package exec

import "github.com/ingestd/ingestd/internal/vec"

// inSequence returns a stream of the rows of one stream after another's.
//
// A sink knows one worker for each ID, but each stream brings its own. So the
// sink is given stand-ins, which take the place of whichever worker has a batch.
func (r *run) inSequence(streams ...stream) stream {
	return func(out sink) error {
		standIns, consumers := make([]*worker, r.env.Workers), make([]consumer, r.env.Workers)
		defer func() {
			for _, w := range standIns {
				if w != nil {
					w.arena.Release()
				}
			}
		}()
		relay := func(w *worker) consumer {
			if standIns[w.id] == nil {
				standIns[w.id] = r.newWorker(w.crew, w.id)
				consumers[w.id] = out(standIns[w.id])
			}
			standIn, next := standIns[w.id], consumers[w.id]
			return func(b vec.Batch) error {
				standIn.crew, standIn.morsel, standIn.clock = w.crew, w.morsel, w.clock
				defer func() { w.clock = standIn.clock }()
				return next(b)
			}
		}
		for _, s := range streams {
			if err := s(relay); err != nil {
				return err
			}
		}
		return nil
	}
}
