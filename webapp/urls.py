"""Every route."""

from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from webapp import views
from webapp.accounts import views as accounts
from webapp.api.routes import api
from webapp.jobs import views as jobs
from webapp.library import views as library
from webapp.studies import views as studies

handler500 = "webapp.faults.server_error"

urlpatterns = [
    path("", views.dashboard, name="dashboard"),
    path("healthz", views.health, name="health"),
    path("login", LoginView.as_view(template_name="accounts/login.html"), name="login"),
    path("logout", LogoutView.as_view(), name="logout"),
    path("join/<str:secret>", accounts.join, name="join"),
    path("team", accounts.switch_team, name="team"),
    path("files", library.files, name="files"),
    path("files/<int:number>", library.download, name="file"),
    path("jobs", jobs.index, name="jobs"),
    path("jobs/new", jobs.create, name="new-job"),
    path("jobs/<int:number>", jobs.detail, name="job"),
    path("jobs/<int:number>/cancel", jobs.cancel, name="cancel-job"),
    path("jobs/<int:number>/outputs/<str:name>", jobs.output, name="output"),
    path("compare", jobs.compare, name="compare"),
    path("studies", studies.index, name="studies"),
    path("studies/new", studies.create, name="new-study"),
    path("studies/<int:number>", studies.detail, name="study"),
    path("studies/<int:number>/cancel", studies.cancel, name="cancel-study"),
    path("api/v1/", api.urls),
]
