from django.urls import path

from contracts.views import announcements, market

urlpatterns = [
    path("board/", announcements.board, name="board"),
    path("board/feed.atom", announcements.Announcements(), name="board-feed"),
    path("board/announcements/<int:pk>/", announcements.announcement, name="board-announcement"),
    path("board/announcements/<int:pk>.pdf", announcements.announcement_pdf, name="board-announcement-pdf"),
    path("board/products/", market.products, name="board-products"),
    path("board/products/<slug:code>/", market.product, name="board-product"),
    path("board/calendar/", market.calendar, name="board-calendar"),
    path("board/calendar.ics", market.calendar_file, name="board-calendar-file"),
]
