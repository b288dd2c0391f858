from django.urls import path

from settlement.views import daily, daily_public, fee_statements, reports, risk

urlpatterns = [
    path("margin/", daily_public.margin, name="margin-calculator"),
    path("series/<str:symbol>/", daily_public.series, name="series-page"),
    path("reports/<slug:kind>/", reports.public, name="report"),
    path("desk/fees/", fee_statements.desk_page, name="desk-fees"),
    path("desk/days/", daily.statement_list, name="daily-statements"),
    path("desk/days/<slug:day>/", daily.statement, name="daily-statement"),
    path("desk/risk/", risk.desk_page, name="desk-risk"),
    path("desk/covered-calls/", daily.covered_calls, name="covered-calls"),
]
