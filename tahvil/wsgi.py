import os

from django.core.wsgi import get_wsgi_application

from tahvil.arrival import Reception

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "tahvil.settings")
application = Reception(get_wsgi_application())
