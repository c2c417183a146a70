package api

import (
	"context"
	"slices"
)

// dialIn is all that those who host meetings learn of the trunks.
type dialIn struct {
	Numbers []string `json:"numbers" nullable:"false" doc:"Those of enabled trunks that lead to the room"`
	Lobby   []string `json:"lobby" nullable:"false" doc:"Those that lead to the lobby, where the room's number is then typed"`
}

func (s *service) getDialIn(ctx context.Context, in *byNumber) (*reply[dialIn], error) {
	trunks, err := s.Store.Trunks(ctx)
	leadingTo := func(room string) (numbers []string) {
		for _, t := range trunks {
			for number, target := range t.Numbers {
				if target == room && !t.Disabled {
					numbers = append(numbers, number)
				}
			}
		}
		slices.Sort(numbers)
		return orEmpty(slices.Compact(numbers))
	}
	return &reply[dialIn]{dialIn{leadingTo(in.Number), leadingTo(s.Server.Lobby)}}, err
}
