package api

import (
	"context"
	"net/http"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/access"
	"github.com/focus/focus/internal/store"
)

func (s *service) addRooms() {
	add(s.routes, operation("POST /rooms", "create-room", "Create a room", http.StatusCreated), s.createRoom)
	add(s.routes, operation("GET /rooms", "list-rooms", "List rooms by number", http.StatusOK), s.listRooms)
	add(s.routes, operation("GET /rooms/{number}", "get-room", "Read a room", http.StatusOK), s.getRoom)
	add(s.routes, operation("GET /rooms/{number}/dial-in", "get-dial-in", "Read the telephone numbers that lead to a room", http.StatusOK), s.getDialIn)
	add(s.routes, operation("PATCH /rooms/{number}", "change-room", "Change the settings that the body names", http.StatusOK), s.changeRoom)
	add(s.routes, operation("DELETE /rooms/{number}", "delete-room", "Delete a room, keeping its history", http.StatusNoContent), s.deleteRoom)
}

type byNumber struct {
	Number string `path:"number"`
}

func (s *service) createRoom(ctx context.Context, in *struct{ Body newRoom }) (*created[room], error) {
	r := conf.DefaultRoom("")
	roomSettings(in.Body).apply(&r)
	auditOf(ctx).Target, auditOf(ctx).Room = r.Number, r.Number
	if !access.From(ctx).Covers(r.Number) {
		return nil, problem(http.StatusForbidden, "you may create only the rooms that you are limited to")
	}
	if err := s.Store.CreateRoom(ctx, r); err != nil {
		return nil, err
	}
	s.Control.RoomChanged(r.Number)
	return &created[room]{prefix + "/rooms/" + r.Number, showRoom(r)}, nil
}

func (s *service) listRooms(ctx context.Context, in *paging) (*reply[list[room]], error) {
	page, err := s.Store.ListRooms(ctx, store.Page(*in), visibleRooms(ctx)...)
	return listOf(page, showRoom), err
}

func (s *service) getRoom(ctx context.Context, in *byNumber) (*reply[room], error) {
	r, err := s.Store.Room(ctx, in.Number)
	return &reply[room]{showRoom(r)}, err
}

type changeRoomRequest struct {
	Number string `path:"number"`
	Body   roomSettings
}

func (s *service) changeRoom(ctx context.Context, in *changeRoomRequest) (*reply[room], error) {
	r, err := s.Store.UpdateRoom(ctx, in.Number, in.Body.apply)
	if err != nil {
		return nil, err
	}
	s.Control.RoomChanged(r.Number)
	return &reply[room]{showRoom(r)}, nil
}

func (s *service) deleteRoom(ctx context.Context, in *byNumber) (*nothing, error) {
	if err := s.Store.DeleteRoom(ctx, in.Number); err != nil {
		return nil, err
	}
	s.Control.RoomChanged(in.Number)
	return &nothing{}, nil
}
